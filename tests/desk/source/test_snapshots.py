"""A snapshot that is read without its accounts gives what the engine gives with them."""

import msgspec
import pytest

from slabwatch.desk.source.snapshots import tables_of
from slabwatch.engine.saved_day import SavedDay
from slabwatch.record.folder import Folder
from slabwatch.schemas import tables
from support.closed_days import closing_quote, position
from support.desk import DAY, EXPIRY, FIRST_DAY, first_day, invoke, quotes, run_folder, second_day

FIGURES = (tables.SUMMARIES, tables.EXPOSURES, tables.MEMBERS, tables.LIMITS, tables.LIMIT_CLOSES, tables.CONFLICTS)


def as_the_desk_reads(stored):
    found = {"head": stored[tables.HEAD]["head"]}
    for name, rows in stored.items():
        if tables.kind_of(name) in FIGURES:
            found |= {(name, field): row for field, row in rows.items()}
        if tables.kind_of(name) == tables.CLIENTS:
            found |= {(name, field): msgspec.json.decode(row)["lots"] for field, row in rows.items()}
    return found


def loads_accounts(snapshot):
    """After checking that the figures are the same either way."""
    day = SavedDay(snapshot)
    found = tables_of(day)
    assert as_the_desk_reads(found) == as_the_desk_reads(SavedDay(snapshot).tables())
    return found[tables.BOOKS] is not day.stored[tables.BOOKS]


@pytest.mark.parametrize(("rules", "market_oi"), [("mcxccl", "book"), ("nccl", "feed"), ("mccil", "feed")])
def test_an_ordinary_close_is_read_as_it_is_stored(tmp_path, rules, market_oi):
    flags = "--rules", rules, "--market-oi", market_oi
    size = "--clients", 60, "--trades", 150, "--days", 3, "--date", FIRST_DAY
    invoke("simulate", *flags, *size, "--out", tmp_path / "days.jsonl")
    invoke("run", tmp_path / "days.jsonl", *flags, "--out", tmp_path / "out")
    folder = Folder(tmp_path / "out")
    assert [loads_accounts(folder.snapshot(day)) for day in folder.days()] == [False] * 3


def test_an_account_that_was_flat_the_day_before_is_dropped(tmp_path):
    flat = position(("CM1", "TM1", "GONE"), "GUARSEED10", 0, EXPIRY, FIRST_DAY)
    folder = Folder(run_folder(tmp_path, [flat, *first_day(), *second_day()]))
    day = SavedDay(snapshot := folder.snapshot(folder.days()[-1]))
    assert not loads_accounts(snapshot)
    assert day.stored["clients:GUARSEED"].keys() - tables_of(day)["clients:GUARSEED"].keys() == {"CM1\tTM1\tGONE"}


def test_a_price_that_lapses_at_the_close_needs_the_engine(tmp_path):
    idle = closing_quote("GUARSEED10", "3200", 0, "2027-02-19", FIRST_DAY)
    folder = Folder(run_folder(tmp_path, [idle, *first_day(), *second_day()]))
    assert loads_accounts(folder.snapshot(folder.days()[-1]))


def test_an_open_day_is_read_as_it_is_stored(tmp_path):
    day = SavedDay(Folder(run_folder(tmp_path, [*first_day(), *quotes(DAY)], "--live")).live_snapshot())
    assert tables_of(day) is day.stored
