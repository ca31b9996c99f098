import pytest

from slabwatch.schemas.tables import late_messages
from support.gold import MONDAY, TUESDAY, WEDNESDAY, Gold, amounts, complete, hedge, position, quote, trade

HELD = position("A", 60)
CALL = {"option": "CE", "strike": "30000"}


@pytest.mark.parametrize(
    ("market_oi", "messages", "cause", "example"),
    [
        ("feed", [HELD, quote(closing=False)], "stale-quotes", "GOLD 2026-08-05 has no closing price or OI"),
        ("feed", [HELD, quote(None), quote(closing=False)], "stale-quotes", "has no closing OI"),
        ("feed", [HELD, quote(), quote(5, symbol="SILVER", price=None)], "stale-quotes", "SILVER 2026-08-05"),
        (
            "feed",
            [position("A", -1, symbol="MCXBULLDEX", **CALL), quote(symbol="MCXBULLDEX", **CALL)],
            "stale-quotes",
            "underlying",
        ),
        ("book", [trade("T1", 5, buy="A"), quote(None)], "unbalanced", "5 lots long and 0 short"),
        ("feed", [HELD, quote(), {"type": "trade"}], "rejects", "day.jsonl, row 3"),
        ("feed", [HELD, quote(), trade("T1", 0, buy="A", date=TUESDAY)], "rejects", "`lots`"),
        ("feed", [trade("T1", 5, buy="A"), trade("T1", 6, buy="A"), quote()], "conflicts", "buy side of trade T1"),
    ],
)
def test_a_refusal_names_its_cause_and_can_be_accepted(market_oi, messages, cause, example):
    gold = Gold(*messages, market_oi=market_oi)
    causes = gold.causes()
    assert list(causes) == [cause]
    assert example in causes[cause]
    assert gold.take("margin-finals") == []
    final = gold.final(accept=[cause, "gap"])
    assert ([each for each in final.accepted if each not in gold.excused], final.revision) == ([cause], 1)


@pytest.mark.parametrize("ending", [{"version": 1}, {"cancelled": True}])
def test_a_higher_version_or_a_cancel_ends_a_conflict(ending):
    assert (
        Gold(trade("T1", 5, buy="A"), trade("T1", 6, buy="A"), trade("T1", 7, buy="A", **ending), quote()).causes()
        == {}
    )


def test_a_commodity_option_needs_no_quote():
    assert Gold(HELD, quote(), position("A", -500, **CALL)).causes() == {}


def test_mccil_needs_only_the_prices_of_held_futures():
    held, other = {"symbol": "DIAMOND1CT"}, {"symbol": "DIAMOND0.5CT", "closing": False}
    assert Gold(position("A", 1, **held), quote(None, **held), quote(**other), rules="mccil").causes() == {}


def test_a_reject_of_a_later_open_day_holds_up_only_that_day():
    gold = Gold(HELD, quote(), quote(date=TUESDAY), trade("T1", 0, buy="A", date=TUESDAY))
    assert gold.causes() == {}
    assert list(gold.causes(TUESDAY)) == ["rejects"]


def test_an_accepted_reject_does_not_hold_up_the_next_day():
    gold = Gold(HELD, quote(), {"type": "trade"})
    gold.final(accept=["rejects"])
    gold.feed(quote(date=TUESDAY))
    assert gold.causes(TUESDAY) == {}


def test_days_close_in_order():
    gold = Gold(HELD, quote(), quote(date=TUESDAY))
    assert MONDAY in gold.causes(TUESDAY, accept=["gap"])["open-day"]


@pytest.mark.parametrize(
    ("statements", "causes"),
    [([], ["gap"]), ([position("A", 60, "opening", WEDNESDAY)], []), ([complete(date=WEDNESDAY)], [])],
)
def test_a_missing_day_is_a_gap_unless_statements_cover_it(statements, causes):
    gold = Gold(HELD, quote())
    gold.final()
    gold.feed(quote(date=WEDNESDAY), *statements)
    assert list(gold.causes(WEDNESDAY)) == causes


def test_a_day_before_the_first_circular_is_refused():
    day = {"date": "2022-06-08"}
    assert "mcxccl@2023-02-27" in Gold(position("A", 1, **day), quote(**day)).causes("2022-06-08")["no-rules"]


def test_what_has_no_rule_is_not_covered():
    day = {"date": "2026-03-02"}
    final = Gold(position("A", 900, **day), quote(**day)).final("2026-03-02")
    assert (final.not_covered, final.eligible, final.charges) == (["GOLD"], [], [])


def test_an_mccil_trading_member_with_no_limit_is_not_covered():
    diamond = {"symbol": "DIAMOND1CT"}
    final = Gold(position("A", 61_000, **diamond), quote(None, **diamond), rules="mccil").final()
    assert final.not_covered == ["DIAMOND: trading_member"]
    assert [(charge.slab, charge.breach) for charge in final.charges] == [(4, True)]


def test_late_messages_change_a_final_only_when_it_is_revised():
    gold = Gold(trade("T1", 60, buy="A"), quote())
    first = gold.final()
    gold.feed(trade("T1", 60, buy="A"), quote())
    assert (gold.answer(revise=True).outcome, gold.answer().late) == ("unchanged", 0)
    gold.feed(trade("T2", 10, buy="A"), trade("T3", 60, buy="B"), hedge("B", "2026-01-01"))
    assert "CM1 in GOLD goes from Rs 0 to Rs 30,00,000" in gold.causes()["late"]
    again = gold.answer(accept=["late"])
    assert (again.final, again.late) == (first, 3)
    revised = gold.final(revise=True)
    assert (revised.revision, amounts(revised)) == (2, {"A": "2000000.00", "CM1": "3000000.00"})
    assert gold.answer().late == 0


def test_a_late_message_is_carried_on_and_an_earlier_one_is_rejected():
    gold = Gold(trade("T1", 60, buy="A"), quote(), quote(date=TUESDAY))
    gold.final()
    gold.feed(trade("T2", 10, buy="A"))
    assert "Rs 10 lakh is at stake" in gold.causes(TUESDAY)["late"]
    assert amounts(gold.final(TUESDAY, accept=["late"])) == {"A": "2000000.00"}
    gold.feed(trade("T3", 10, buy="A"))
    assert [reject["code"] for reject in gold.take("rejects")] == ["closed-day"]


def test_a_complete_list_counts_once_whichever_partitions_it_was_late_for():
    gold = Gold(HELD, quote())
    gold.final()
    gold.feed(complete(), hedge("A"))
    head = gold.memory.books.state.head
    assert (head.late, head.late_lists, gold.answer().late) == (2, 1, 2)
    assert late_messages([(0, 0), (2, 1), (1, 1)]) == 2
