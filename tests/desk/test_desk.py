"""`Desk` gives what the commands give."""

import asyncio
import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest

from slabwatch.desk import Desk
from slabwatch.schemas.errors import SlabwatchError
from support.desk import BLOCKS, EXPIRY, FIRST_DAY, answer, first_day, invoke, run_folder, second_day, write_lines
from support.running import Running

ORDER = {"client": "ABC", "symbol": "GUARSEED10", "expiry": dt.date.fromisoformat(EXPIRY)}
QUESTIONS = [
    ("top", {"level": "client", "limit": 3}),
    ("explain", {"cm": "CM1"}),
    ("explain", {"client": "ABC", "date": FIRST_DAY}),
    ("what_if", ORDER | {"buy": 800, "price_move": -2.5}),
    ("reduce", {"client": "007", "to_slab": 1}),
    ("forecast", {"days": 2, "price_move": "GUARSEED=5"}),
    ("limits", {"above": 0}),
    ("history", {"client": "ABC"}),
]


def plain(struct):
    return msgspec.json.decode(msgspec.json.encode(struct))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return run_folder(tmp_path_factory.mktemp("desk"))


@pytest.mark.parametrize(("name", "keywords"), QUESTIONS, ids=[name for name, _ in QUESTIONS])
def test_a_method_takes_the_commands_flags_and_gives_its_json(out, name, keywords):
    flags = [f"--{flag.replace('_', '-')}={value}" for flag, value in keywords.items()]
    with Desk.open(out) as desk:
        assert plain(getattr(desk, name)(**keywords)) == answer(name.replace("_", "-"), *flags, "--from", out)


@pytest.mark.parametrize(
    "wrong", [{"buy": -1}, {"buy": 1.5}, {"buy": 1, "client": "NOBODY"}, {"buy": 1, "expiry": "x"}]
)
def test_a_refusal_is_a_slabwatch_error(out, wrong):
    with Desk.open(out) as desk, pytest.raises(SlabwatchError):
        desk.what_if(**ORDER | wrong)


def test_it_can_be_called_from_threads_and_from_inside_an_event_loop(out):
    async def in_a_notebook():
        return desk.status().block

    with Desk.open(out) as desk, ThreadPoolExecutor(4) as pool:
        amounts = list(pool.map(lambda lots: desk.what_if(**ORDER, buy=lots).amount, range(4)))
        assert pool.submit(asyncio.run, in_a_notebook()).result() == "11578500.00"
    assert amounts == ["620000.00", "621550.00", "623100.00", "624650.00"]


def test_an_open_desk_follows_later_runs(tmp_path):
    out = run_folder(tmp_path, first_day())
    with Desk.open(out) as desk:
        assert desk.explain(client="ABC").amount == "124000.00"
        invoke("run", write_lines(tmp_path / "next.jsonl", second_day()), "--out", out)
        assert desk.explain(client="ABC").amount == "620000.00"


def test_an_installation_needs_only_its_redis_and_no_blocker(installation, tmp_path):
    with Running(installation, tmp_path) as running:
        running.init()
        running.start("worker")
        running.command("send", running.file_of([*first_day(), *second_day(), {"type": "close", "date": "2026-12-22"}]))
        with Desk.connect(redis=installation.redis, prefix=installation.prefix) as desk:
            status = desk.status()
            assert ({each.cm: each.amount for each in status.blocks}, status.shortfalls) == (
                BLOCKS,
                {"CM1": "4331000.00"},
            )
            assert [row.amount for row in desk.history(client="ABC").rows] == ["124000.00", "620000.00"]
            assert desk.what_if(**ORDER, buy=1).amount == "621550.00"
            assert "No blocker is running" in str(desk.conditions.warnings)
