"""A price that no contract, or no standing trade, is behind sets no figure."""

import itertools

import pytest

from support.gold import MONDAY, TUESDAY, WEDNESDAY, Gold, amounts, position, quote, trade

GUAR = {"symbol": "GUARSEED10", "price": "5000"}
PHANTOM = GUAR | {"expiry": "2026-09-18"}
SOUND = (position("A", 3000, symbol="GUARSEED10"), quote(40_000, **GUAR))
RIGHT = "2500000.00"


def live_amount(gold):
    gold.tick()
    return gold.standing["GUARSEED", "client", "CM1", "CM1", "A"][1]


def test_the_price_of_a_contract_that_nobody_holds_lapses_at_the_first_close_with_no_quote_of_it():
    gold = Gold(*SOUND, quote(None, closing=False, **PHANTOM | {"price": "9000"}), rules="nccl")
    assert amounts(gold.final()) == {"A": RIGHT}
    gold.feed(quote(40_000, TUESDAY, **GUAR))
    assert live_amount(gold) == "4500000.00"
    gold.final(TUESDAY)
    gold.feed(quote(40_000, WEDNESDAY, **GUAR))
    assert live_amount(gold) == RIGHT


def test_a_wrong_contract_is_withdrawn_as_the_refusal_says():
    gold = Gold(*SOUND, trade("T", 1, buy="X", **PHANTOM), quote(7, closing=False, **PHANTOM), rules="nccl")
    assert "cancel its trades" in gold.causes()["stale-quotes"]
    gold.feed(trade("T", 1, buy="X", cancelled=True, **PHANTOM), quote(0, closing=False, **PHANTOM))
    assert amounts(gold.final()) == {"A": RIGHT}


@pytest.mark.parametrize("mend", [{"cancelled": True}, {"version": 1}])
def test_a_mended_trade_leaves_no_trace_in_any_order(mend):
    kept, mended = trade("K", 1, buy="Y", **PHANTOM), trade("T", 1, buy="X", **PHANTOM | mend)
    wrong = trade("T", 1, buy="X", **PHANTOM | {"price": "50000"})
    clean = Gold(*SOUND, kept, mended, rules="nccl")
    expected = live_amount(clean), clean.final(MONDAY, accept=["stale-quotes"])
    for order in itertools.permutations([wrong, kept, mended]):
        gold = Gold(*SOUND, *order, rules="nccl")
        assert (live_amount(gold), gold.final(MONDAY, accept=["stale-quotes"])) == expected


@pytest.mark.parametrize(("expiry", "causes"), [("2029-06-08", []), ("2029-06-09", ["rejects"])])
def test_an_expiry_may_be_three_years_ahead(expiry, causes):
    assert list(Gold(quote(expiry=expiry)).causes()) == causes
