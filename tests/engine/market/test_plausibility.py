"""Which quotes are too far from the last close, or from their neighbours, to be believed."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.journal import Setup
from support.gold import MONDAY, TUESDAY, WEDNESDAY, Gold, position, quote

HELD = position("A", 2400)
LATER = ("2026-10-05", "2026-12-04", "2027-02-05")


def after_monday(*messages, held=HELD):
    gold = Gold(held, quote(30_000))
    gold.final()
    gold.feed(*messages)
    return gold


@pytest.mark.parametrize(
    ("price", "open_lots", "is_refused"),
    [
        *((price, 30_000, False) for price in ("200000", "50000", "-100000")),
        *((price, 30_000, True) for price in ("200000.01", "49999.99", "0", "-200001")),
        *(("100000", lots, False) for lots in (150_000, 6000)),
        *(("100000", lots, True) for lots in (150_001, 5999, 0)),
    ],
)
def test_the_bounds_are_twice_the_price_and_five_times_the_oi(price, open_lots, is_refused):
    causes = after_monday(quote(open_lots, TUESDAY, price=price)).causes(TUESDAY)
    assert list(causes) == ["implausible"] * is_refused


def test_a_slip_that_changes_no_charge_holds_up_nothing():
    assert after_monday(quote(30_000, TUESDAY, price="1"), held=position("A", 1)).causes(TUESDAY) == {}


def test_a_slip_in_another_commodity_counts_if_it_changes_who_passes_the_five_percent_test():
    silver = {"symbol": "SILVER", "expiry": "2026-09-04"}
    gold = Gold(position("A", 60), quote(1000), quote(1000, **silver))
    assert gold.final().charges
    gold.feed(quote(1000, TUESDAY), quote(1000, TUESDAY, price="10000000", **silver))
    assert "SILVER 2026-09-04" in gold.tick()[-1]["provisional"][0]
    assert "SILVER 2026-09-04 is priced at 10000000" in gold.causes(TUESDAY)["implausible"]


@pytest.mark.parametrize("neighbours", [2, 3])
def test_with_no_last_close_the_other_futures_judge_and_are_not_accused(neighbours):
    others = [quote(1000, expiry=expiry) for expiry in LATER[:neighbours]]
    refusal = Gold(HELD, quote(30_000, price="1000000"), *others).causes()["implausible"]
    assert "GOLD 2026-08-05 is priced at 1000000, against 100000" in refusal
    assert not any(expiry in refusal for expiry in LATER)


def test_prices_are_compared_per_unit():
    assert Gold(HELD, quote(30_000), quote(1000, symbol="GOLDPETAL", price="10000")).causes() == {}


@pytest.mark.parametrize(("symbol", "causes"), [("DIAMOND0.5CT", []), ("DIAMOND1CT", ["implausible"])])
def test_products_that_are_counted_in_lots_are_not_compared_with_each_other(symbol, causes):
    held = position("A", 55_000, symbol=symbol)
    others = [quote(None, symbol="DIAMOND1CT", expiry=expiry, price="3595") for expiry in LATER]
    assert list(Gold(held, quote(None, symbol=symbol, price="1700"), *others, rules="mccil").causes()) == causes


def test_an_expiry_is_no_fall_in_oi():
    gold = Gold(HELD, quote(30_000), quote(900_000, expiry=TUESDAY))
    gold.final()
    gold.feed(quote(30_000, TUESDAY))
    assert gold.causes(TUESDAY) == {}


def test_an_ordinary_quote_makes_the_figure_provisional_until_the_next():
    gold = after_monday(quote(30_000, TUESDAY, price="1000000", closing=False))
    [event] = gold.tick()
    assert event["provisional"] == ["GOLD 2026-08-05 is priced at 1000000, against 100000 at its last close"]
    gold.feed(quote(30_000, TUESDAY, closing=False))
    assert [(event["amount"], event["provisional"]) for event in gold.tick()] == [("90000000.00", [])]


def test_an_accepted_move_is_the_measure_of_the_next_day():
    gold = after_monday(quote(30_000, TUESDAY, price="300000"))
    gold.final(TUESDAY, accept=["implausible"])
    gold.feed(quote(30_000, WEDNESDAY, price="300000"))
    assert gold.causes(WEDNESDAY) == {}


def test_a_rulebook_can_change_the_factors():
    rulebook, gold = load_rulebook("mcxccl"), Gold()
    strict = replace(rulebook.plausibility, price_factor=Decimal("1.1"))
    gold.memory = InMemoryEngine(Setup(replace(rulebook, plausibility=strict), "feed"))
    gold.feed(HELD, quote(30_000))
    gold.final(MONDAY)
    gold.feed(quote(30_000, TUESDAY, price="111000"))
    assert list(gold.causes(TUESDAY)) == ["implausible"]
