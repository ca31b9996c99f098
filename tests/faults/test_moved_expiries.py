"""A user's table has a contract's scheduled expiry, and the bhavcopy that moves it comes in another command."""

from pathlib import Path

import pytest

from support.desk import answer
from support.running import running
from support.servers import eventually
from support.watching import DEADLINE, Watching, Webhook, land, moment

__all__ = ["running"]

BHAVCOPY = "BhavCopy_NCD_CO_0_0_0_20251016_F_0000.csv"
FLAGS = "--rules nccl --accept partial-market"
EITHER_ORDER = pytest.mark.parametrize(("first", "second"), [(BHAVCOPY, "own.csv"), ("own.csv", BHAVCOPY)])


@pytest.fixture
def night(case):
    night = case("actual-expiry")
    Path("own.csv").write_text(Path("pos_16_actual.csv").read_text().replace("2025-10-17", "2025-10-20"))
    night.run(f"{BHAVCOPY} pos_16_actual.csv {FLAGS}")
    night.clean = night.final()["charges"]
    assert "B" in {charge["client"] for charge in night.clean}
    Path("out").rename("clean")
    return night


@EITHER_ORDER
def test_an_open_day_takes_the_two_in_either_order(night, first, second):
    night.run(f"{first} --live --market-oi feed {FLAGS}")
    night.run(f"{second} --live {FLAGS}")
    night.run(FLAGS)
    assert night.final()["charges"] == night.clean
    assert answer("audit", "--from", "out")["agrees"]


def test_a_table_is_added_to_a_closed_day(night):
    heading, first, second = Path("own.csv").read_text().splitlines()
    Path("a.csv").write_text(f"{heading}\n{first}\n")
    Path("b.csv").write_text(f"{heading}\n{second}\n")
    night.run(f"{BHAVCOPY} a.csv {FLAGS}")
    night.run(f"b.csv --add {FLAGS}")
    assert night.final()["charges"] == night.clean
    assert answer("audit", "--from", "out")["agrees"]
    [inspected] = answer("inspect", "b.csv", "--from", "out")["files"]
    assert inspected["first_rows"][0]["expiry"] == "2025-10-17"


@pytest.fixture
def before(night):
    """The final of a day on which the contract had not yet moved."""
    for name, earlier in [(BHAVCOPY, "bhav15.csv"), ("own.csv", "own15.csv")]:
        text = Path(name).read_text().replace("2025-10-16", "2025-10-15")
        Path(earlier).write_text(text.replace("2025-10-17", "2025-10-20"))
    night.run(f"bhav15.csv own15.csv {FLAGS}")
    return night.final()


def test_a_day_from_before_the_move_keeps_the_scheduled_expiry(night, before):
    night.run(f"{BHAVCOPY} own.csv {FLAGS}")
    night.run(f"bhav15.csv own15.csv --revise {FLAGS}")
    assert (night.final("2025-10-15"), night.final()["charges"]) == (before, night.clean)
    assert answer("audit", "--from", "out")["agrees"]


def test_lots_that_are_carried_under_the_scheduled_expiry_refuse_the_close(night, before):
    assert "JEERAUNJHA 2025-10-20" in night.refusal(f"{BHAVCOPY} {FLAGS} --accept missing-input", "stale-quotes")


def test_a_symbol_with_only_a_month_names_the_contract_that_has_moved(night, before):
    night.run(f"{BHAVCOPY} own.csv {FLAGS}")
    Path("month.csv").write_text("date,cm,tm,client,symbol,lots\n2025-10-16,CM1,T2,B,JEERAUNJHA25OCTFUT,400\n")
    [inspected] = answer("inspect", "month.csv", "--from", "out")["files"]
    assert inspected["first_rows"][0]["expiry"] == "2025-10-17"


def watched(folder, names, **settings):
    """The charges, once these files have come one after the other."""
    with Webhook() as hook:
        watching = Watching(folder, hook, **settings)
        watching.now = moment("2025-10-16", "16:00")
        watching.start()
        try:
            for name in names:
                land(watching.inbox / name, Path(name).read_bytes())
                eventually(lambda name=name: name in watching.states(), DEADLINE)
            watching.now = moment("2025-10-17", "07:00")
            return eventually(lambda: watching.final("2025-10-16"), DEADLINE)["charges"]
        finally:
            watching.stop()


@EITHER_ORDER
def test_a_watcher_takes_the_two_in_either_order(night, tmp_path, first, second):
    assert watched(tmp_path, [first, second], market_oi="feed") == night.clean


def test_a_watcher_sends_a_table_again_once_the_bhavcopy_has_moved_its_contract(night, tmp_path, running):
    running.init(partitions=1)
    running.ready("worker")
    assert watched(tmp_path, ["own.csv", BHAVCOPY], installation=running.installation) == night.clean
