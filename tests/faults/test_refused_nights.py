"""Ordinary slips that once gave a wrong figure with exit status 0, each with its right result."""

import datetime as dt
import json
from pathlib import Path

import pytest

from support.desk import answer, invoke
from support.places import ROOT
from support.reading import fix_report
from support.servers import eventually, slabwatch


def test_no_position_file(case):
    night = case("no-position-file")
    night.start()
    assert "Rs 1.34 crore rests on it" in night.refusal("d2", "missing-input")
    night.run("d2 late")
    assert night.crore() == "13.4"


def test_first_day(case):
    case("first-day").refusal("d1 --rules r.toml", "missing-input")


@pytest.mark.parametrize(("files", "gone", "crore"), [("d2", "50001/60002", "1.34"), ("allflat", "50001/50001", "0")])
def test_last_tm_flat(case, files, gone, crore):
    night = case("last-tm-flat")
    night.start()
    assert gone in night.refusal(files, "missing-input")
    night.run(f"{files} --accept missing-input")
    assert night.crore() == crore


def test_cut_position(case):
    night = case("cut-position")
    night.start()
    assert "70003" in night.refusal("d2", "missing-input")


def test_devolve(case):
    night = case("devolve")
    night.start()
    assert "Rs 78 lakh is at stake" in night.refusal("d2", "missing-input")


def test_give_up(case):
    night = case("give-up")
    night.start()
    assert "CP0001" in night.refusal("d2", "missing-input")
    [held] = Path("d1").glob("Position*")
    Path("d2", held.name.replace("0104", "0105")).write_text(held.read_text().replace("2027-01-04", "2027-01-05"))
    night.run("d2")
    assert night.crore() == "17.42"


def test_over_market(case):
    night = case("over-market")
    night.start()
    assert "more is held than market OI" in night.refusal("d2", "partial-market")


def test_new_variant(case):
    night = case("new-variant")
    assert "GOLDFIVE" in night.refusal("d1 --rules r.toml", "partial-market")
    with Path("r.toml").open("a") as rules:
        rules.write('[products.GOLDFIVE]\ncommodity = "GOLD"\nunits_per_lot = 0.005\nmultiplier = 0.5\n')
    night.start()
    assert night.crore() == "3.35"


def test_old_circular(case):
    said = case("old-circular").refusal("d1 --rules mcxccl", "old-rules")
    assert "MENTHAOIL" in said and "Rs 26.85 lakh is at stake" in said


def test_rules_flag(case):
    night = case("rules-flag")
    night.start()
    assert "gone back" in night.refusal("d2 --rules mcxccl", "old-rules")
    night.run("d2 d3")
    assert round(night.rupees(), -3) == 2_685_000


def test_units(case):
    night = case("units")
    assert "could be lots or units" in night.refusal("d1 --rules r.toml")
    night.start("--quantity units")
    assert night.crore() == "0"


def test_merge(case):
    case("merge").start()
    merge = ("merge", "m.csv", "--from", "out", "--column", "Other Margin", "--out", "merged.csv")
    [lacking] = answer(*merge, status=1)["missing"]
    with Path("m.csv").open("a") as table:
        table.write(f"{lacking['client']},0,0,0,0\n")
    assert "column Total Margin" in invoke(*merge, status=1).stderr
    assert not Path("merged.csv").exists()
    invoke(*merge, "--total", "Total Margin", "--shortfall", "Shortfall", "--collected", "Margin Collected")
    assert (
        Path("merged.csv").read_text().splitlines()[1] == "A101,14400000.00,18400000.00,6000000,12400000.00,13400000.00"
    )


def test_republic_day(case):
    night = case("republic-day")
    assert "Shortfall: Rs 5.7 crore" in night.run("d1 --rules mcxccl").stdout
    assert night.final()["applies_to"] == "2027-01-27"
    night.run("d2")


def test_ncdex_lot(case):
    night = case("ncdex-lot")
    night.start()
    assert night.rupees() == 3_780_000


def test_sunoil(case):
    night = case("sunoil")
    night.run("bhav.csv pos_with_sunoil.csv --rules mcxccl@2026-05-15 --accept partial-market")
    assert (night.rupees(), night.final()["not_covered"]) == (20_250_000, ["SUNOIL"])


def test_two_logs_of_the_same_fills(tmp_path):
    captured, executed = tmp_path / "captured.log", tmp_path / "executed.log"
    captured.write_text(fix_report({1003: "7"}))
    executed.write_text(fix_report({35: "8", 150: "F", 1003: None, 17: "E7"}))
    said = invoke("run", captured, executed, "--rules", "mcxccl", "--out", tmp_path / "out", status=1).stderr
    assert "report the same 1 fill under different ids" in said


def test_live(case, installation, spawn, tmp_path):
    def command(arguments, status=0):
        return slabwatch(*arguments.split(), installation=installation, status=status)

    case("live")
    command("init --rules mcxccl --market-oi feed")
    spawn("worker", installation=installation)
    for arguments in ("send d1", "close 2026-12-30", "send trades.csv d2", "close 2026-12-31", "send late.csv"):
        command(arguments)
    assert "late: " in command("close 2026-12-31", status=1).stderr
    assert "Rs 39.93 crore" in command("close 2026-12-31 --revise").stdout
    assert "has closed a day" in command("init --market-oi book", status=1).stderr


def test_compose_book(case, installation, spawn):
    def command(arguments):
        return slabwatch(*arguments.split(), installation=installation)

    case("compose-book")
    compose, kubernetes = (
        (ROOT / name).read_text() for name in ("docker-compose.yml", "deploy/kubernetes/settings.yaml")
    )
    assert "SLABWATCH_MARKET_OI:-feed" in compose and "SLABWATCH_MARKET_OI: feed" in kubernetes
    command("init --rules mcxccl --market-oi book")
    spawn("worker", installation=installation)
    command("send d1")
    assert (
        "longs and shorts that differ" in eventually(lambda: json.loads(command("top --json").stdout)["provisional"])[0]
    )
    command("init --market-oi feed")
    assert "Block: Rs 1.27 crore" in command("close 2026-12-30").stdout


def test_an_open_day_shows_what_would_refuse_its_close(case):
    night = case("give-up")
    night.start()
    night.run("d2 --live")
    assert "custodial participant" in str(answer("top", "--from", "out")["provisional"])
    [doubt] = answer("status", "--from", "out", "--fail-on", "warning", status=3)["doubts"]
    assert doubt["code"] == "participant" and "CP0001" in str(doubt["examples"])


def test_a_test_of_limits_that_tested_nothing(case):
    case("ncdex-lot").start()
    assert "tested nothing" in invoke("limits", "--from", "out", "--fail-on", "limit", status=1).stderr


def test_an_old_answer_says_so_in_its_first_line(case, monkeypatch):
    case("no-position-file").start()
    monkeypatch.setattr("slabwatch.desk.firm.today", lambda: dt.date(2027, 1, 23))
    for question in (["top"], ["explain", "--client", "A101"]):
        assert "19 days old" in invoke(*question, "--from", "out").stdout.splitlines()[0]
