"""Kafka gives the figures that `run` gives, whoever sends the messages and however many workers there are."""

import json

import pytest

from support import kafka
from support.cases import accept_flags, case_folders
from support.market import Market
from support.naive import summary

CASES = case_folders()
# The engine's own tests take every case. On Kafka each costs a worker's start, so most are left to `make soak`.
EACH_CASE = [pytest.param(name, marks=[pytest.mark.soak] if number % 3 else []) for number, name in enumerate(CASES)]


def files_of(folder):
    """Workbooks record when they were made, and a snapshot how many partitions there were. A record hashes both.

    The peaks follow the order of arrival, and topics have none between them.
    """
    paths = [path for path in folder.glob("????-??-??/**/*") if path.is_file()]
    paths = [path for path in paths if path.name not in ("record.json", "limit-peaks.csv")]
    return {str(p.relative_to(folder)): p.suffix in (".json", ".csv", ".toml") and p.read_text() for p in paths}


@pytest.mark.parametrize("name", EACH_CASE)
def test_a_worked_case(name, running):
    case = json.loads((CASES[name] / "case.json").read_text())
    running.init(case["rules"], case["market_oi"], partitions=3)
    running.start("worker")
    running.command("send", *(CASES[name] / file for file in case["files"]), *accept_flags(name), "--out", running.out)
    for final in case["finals"]:
        if not (running.out / final["date"]).exists():
            running.close(final["date"], *accept_flags(name))
    written = [json.loads(path.read_text()) for path in sorted(running.out.glob("*/final.json"))]
    assert list(map(summary, written)) == list(map(summary, case["finals"]))
    assert running.read("margin-finals") == written


@pytest.mark.parametrize(("rules", "market_oi"), [("mcxccl", "book"), ("nccl", "feed"), ("mccil", "book")])
def test_send_writes_the_files_that_run_writes_and_run_resumes_from_them(rules, market_oi, running):
    market = Market(rules, market_oi, days=3, trades=1500)
    running.command("init", "--rules", rules, "--market-oi", market_oi)
    running.start("worker")
    running.command("send", running.file_of(market.lines(market.dates[:2])), "--out", running.out)
    market.run(running, running.out, market.dates[2:])

    by_run = files_of(market.run(running, running.folder / "by-run"))
    assert json.loads(by_run[f"{market.dates[2]}/final.json"])["charges"]
    assert files_of(running.out) == by_run


def test_kcat_with_no_keys_and_each_codec_with_one_worker_and_with_two(running):
    market = Market(days=4, trades=1500)
    running.init(market.rules, market.market_oi, partitions=4)
    running.start("blocker")
    for date, codec, workers in zip(market.dates, ("gzip", "snappy", "lz4", "zstd"), (1, 1, 2, 2), strict=True):
        if len(running.children) <= workers:
            running.ready("worker")
            running.wait_for_workers(workers)
        for topic, values in kafka.by_topic(market.messages(date)).items():
            kafka.kcat(running.installation, topic, values, codec)
        running.close(date)
    assert all(end for _, end in kafka.spans(running.installation, "trades"))
    market.check(running)
