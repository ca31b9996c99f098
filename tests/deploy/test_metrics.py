"""The business metrics of a known day, at chosen times."""

import asyncio
import datetime as dt

import pytest

from slabwatch.console.metrics import Metrics
from slabwatch.desk.questions import Books
from slabwatch.desk.source.saved import FolderReader
from slabwatch.margin.hours import market_is_open
from slabwatch.margin.loading import load_rulebook
from support.places import ROOT
from support.prometheus import assert_promtool_is_silent, values
from support.servers import slabwatch

EXAMPLE = ROOT / "examples/day.jsonl"


def ist(moment):
    return dt.datetime.fromisoformat(f"{moment}+05:30").timestamp()


def scrapes(folder, *moments):
    async def scrape():
        metrics = Metrics(Books(FolderReader(folder)))
        return [await metrics.render(ist(moment)) for moment in moments]

    return asyncio.run(scrape())


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The example day, with a client whose code would break a careless exposition."""
    folder = tmp_path_factory.mktemp("example")
    (folder / "day.jsonl").write_text(EXAMPLE.read_text().replace("CHETAN", r"C\"} \\ <é>"))
    slabwatch("run", folder / "day.jsonl", "--rules", "mcxccl", "--out", folder / "out")
    return folder / "out"


def test_the_figures_are_those_of_the_day(example):
    [scrape] = scrapes(example, "2026-12-22T07:00")
    assert_promtool_is_silent(scrape)
    assert values(scrape, "slabwatch_open_interest", commodity="GOLD", unit="KGS") == [28_000]
    assert values(scrape, "slabwatch_threshold", commodity="GOLD", test="threshold") == [26_600]
    assert values(scrape, "slabwatch_eligible", commodity="GOLD") == [1]
    assert values(scrape, "slabwatch_amount_rupees", level="client", cm="CM1", tm="TM1", client="ASHA") == [13_200_000]
    assert values(scrape, "slabwatch_amount_rupees", level="clearing_member", cm="CM1", client="") == [26_400_000]
    assert values(scrape, "slabwatch_slab", client='C"} \\ <é>') == [1]
    assert values(scrape, "slabwatch_shortfall_rupees", cm="CM2") == [620_000]
    assert values(scrape, "slabwatch_last_close_timestamp_seconds") == [ist("2026-12-21T00:00")]
    assert values(scrape, "slabwatch_close_due_timestamp_seconds") == [ist("2026-12-23T00:00")]


def test_small_clients_and_hedge_codes_have_no_series_and_counters_start_at_zero(example):
    [scrape] = scrapes(example, "2026-12-22T07:00")
    assert b"BELA" not in scrape
    assert b"JEWELLER" not in scrape
    assert values(scrape, "slabwatch_crossings_total", commodity="SILVER") == [0] * 10
    assert values(scrape, "slabwatch_eligible", commodity="SILVER") == [0]
    assert values(scrape, "slabwatch_rejects_total") == [0]


def test_a_price_ages_from_when_it_was_first_seen_or_from_the_end_of_its_day(example):
    def ages(*moments):
        return [values(each, "slabwatch_price_age_seconds", commodity="GOLD") for each in scrapes(example, *moments)]

    assert ages("2026-12-21T15:00", "2026-12-21T15:20") == [[0], [1200]]
    assert ages("2026-12-22T09:00") == [[9 * 3600]]


def test_the_series_are_bounded_however_many_clients_are_over_their_limit(tmp_path):
    rows = [f"2026-12-21,DIAMOND1CT,2027-01-05,CM1,TM1,C{number},{60_001 + number}" for number in range(300)]
    (tmp_path / "held.csv").write_text("\n".join(["date,symbol,expiry,cm,tm,client,lots", *rows]))
    quote = '{"type":"quote","date":"2026-12-21","symbol":"DIAMOND1CT","expiry":"2027-01-05","price":1,"closing":true}'
    (tmp_path / "quote.jsonl").write_text(quote)
    files = tmp_path / "held.csv", tmp_path / "quote.jsonl"
    slabwatch("run", *files, "--rules", "mccil", "--market-oi", "feed", "--out", tmp_path / "out")
    [scrape] = scrapes(tmp_path / "out", "2026-12-22T07:00")
    assert values(scrape, "slabwatch_limit_breach") == [1] * 200
    assert values(scrape, "slabwatch_limit_breach", client="C299") == [1]


@pytest.mark.parametrize(
    ("rules", "commodity", "moment", "is_open"),
    [
        ("mcxccl", "GOLD", "2026-12-21T08:59", False),
        ("mcxccl", "GOLD", "2026-12-21T09:00", True),
        ("mcxccl", "GOLD", "2026-12-21T23:29", True),
        ("mcxccl", "GOLD", "2026-12-21T23:30", False),
        ("mcxccl", "MENTHAOIL", "2026-12-21T17:00", False),
        ("mcxccl", "GOLD", "2026-12-19T12:00", False),  # Saturday
        ("mcxccl", "GOLD", "2026-12-25T12:00", False),  # Christmas
        ("mcxccl", "GOLD", "2026-11-24T12:00", False),  # A holiday with an evening session
        ("mcxccl", "GOLD", "2026-11-24T18:00", True),
        ("mcxccl", "GOLD", "2026-01-01T18:00", False),  # and one with a morning session
        ("nccl", "GUARSEED", "2026-12-21T09:30", False),
        ("nccl", "STEEL", "2026-12-21T16:59", True),
        ("nccl", "STEEL", "2026-12-21T17:00", False),
    ],
)
def test_market_hours(rules, commodity, moment, is_open):
    assert market_is_open(load_rulebook(rules), commodity, ist(moment)) is is_open
