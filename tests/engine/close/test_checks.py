"""Each check: what refuses a close, what mends it, and what is too small to be worth a word."""

import datetime as dt

import pytest

from slabwatch.engine.checks.catalog import CHECKS
from slabwatch.margin.calendar import is_trading_day, next_trading_day
from slabwatch.margin.loading import load_rulebook
from support.gold import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    Gold,
    amounts,
    complete,
    no_trades,
    position,
    quote,
    rest_of_mcx,
    trade,
)

HELD = position("A", 60)
CALL = {"option": "CE", "strike": "30000", "expiry": MONDAY}
SAYS = {check.name: check.says for check in CHECKS}


def night(*messages, market_oi="feed"):
    return Gold(*messages, *rest_of_mcx(), market_oi=market_oi, strict=True)


def after_monday(*messages):
    gold = night(HELD, position("CM1/TM2/B", 1), position("CM1/TM2/C", 1), complete(), quote())
    assert gold.final().accepted == []
    gold.feed(quote(date=TUESDAY), *rest_of_mcx(TUESDAY), *messages)
    return gold


def refused(gold, check, date=MONDAY):
    [refusal] = gold.answer(date).refusals
    assert SAYS[check] in refusal.message
    assert gold.final(date, accept=[refusal.cause]).accepted == [refusal.cause]
    return refusal


def is_sound(gold, date=MONDAY):
    final = gold.final(date)
    return (final.accepted, final.warnings) == ([], [])


@pytest.mark.parametrize(
    ("market_oi", "messages", "check", "example"),
    [
        ("feed", [trade("T1", 5, buy="A"), quote()], "first-day", MONDAY),
        ("feed", [position("A", 60, "opening"), position("B", 1), complete(), quote()], "absent-client", "CM1/CM1/A"),
        ("feed", [HELD, complete("opening"), trade("T1", 5, buy="A"), quote()], "differs", "the trades give 5"),
        ("feed", [position("A", 45, "opening"), position("A", 15, "opening", **CALL), quote()], "devolved", "15 lots"),
        ("feed", [complete("opening"), trade("T1", 60, buy="CP/CP", participant=True), quote()], "participant", "CP"),
        (
            "feed",
            [complete("opening"), trade("T1", 60, buy="B", expiry="2025-08-05"), quote()],
            "traded-after-expiry",
            "2025-08-05",
        ),
        ("book", [HELD, position("B", -60), quote(1000)], "oi-differs", "60 lots, and 1000 published"),
        ("feed", [HELD, quote(59)], "over-market", "60 lots held of 59"),
        ("feed", [HELD, quote(), quote(symbol="GOLDFIVE")], "unknown-variant", "GOLDFIVE"),
    ],
)
def test_a_doubt_that_can_change_a_charge_refuses_the_close(market_oi, messages, check, example):
    assert example in refused(night(*messages, market_oi=market_oi), check).message


@pytest.mark.parametrize(
    "messages",
    [
        [position("A", 55, "opening"), trade("T1", 5, buy="A"), HELD, complete()],
        [position("A", 5, "opening"), position("B", 1), complete()],
        [position("A", 6), complete("opening"), trade("T1", 5, buy="A")],
        [HELD, complete("opening"), trade("T1", 5, buy="A"), complete(official=True)],
        [position("A", 5, "opening"), position("A", 15, "opening", **CALL)],
        [position("A", 45, "opening"), position("A", 15, "opening", **CALL | {"strike": "130000"})],
        [complete("opening"), trade("T1", 5, buy="CP/CP", participant=True)],
        [HELD, quote(symbol="PLATINUM"), quote(0, symbol="GOLDFIVE")],
    ],
)
def test_one_that_cannot_says_nothing(messages):
    assert is_sound(night(*messages, quote()))


def test_one_variant_alone_and_a_part_of_the_exchange():
    assert "GOLD, and not GOLDM" in refused(Gold(HELD, quote(), strict=True), "missing-variant").message
    gold = Gold(HELD, quote(), quote(0, symbol="GOLDM"), strict=True)
    assert refused(gold, "partial-exchange").at_stake == "1000000.00"
    assert is_sound(Gold(position("A", 1), quote(30_000), strict=True))
    assert is_sound(Gold(position("A", 1600), quote(30_000), quote(0, symbol="GOLDM"), strict=True))


def test_a_day_with_no_input_needs_a_word_that_there_was_none():
    assert refused(after_monday(), "no-input", TUESDAY).at_stake == "1000000.00"
    assert is_sound(after_monday(no_trades(TUESDAY)), TUESDAY)


def test_a_trading_member_may_not_just_vanish():
    stays = [position("A", 60, date=TUESDAY), complete(date=TUESDAY)]
    assert "CM1/TM2" in refused(after_monday(*stays), "absent-member", TUESDAY).message
    assert is_sound(after_monday(*stays, position("CM1/TM2/B", 0, date=TUESDAY)), TUESDAY)
    sold = [trade(f"T{code}", 1, sell=f"CM1/TM2/{code}", date=TUESDAY) for code in "BC"]
    assert is_sound(after_monday(*stays, *sold), TUESDAY)


def test_devolved_futures_are_awaited_at_every_close_until_they_show():
    gold = night(position("A", 45, "opening"), position("A", 15, "opening", **CALL), quote())
    assert refused(gold, "devolved").at_stake == "1000000.00"
    gold.feed(quote(date=TUESDAY), no_trades(TUESDAY))
    refused(gold, "devolved", TUESDAY)
    gold.feed(quote(date=WEDNESDAY), position("A", 60, date=WEDNESDAY))
    assert is_sound(gold, WEDNESDAY)


@pytest.mark.parametrize(
    ("rules", "date", "open_lots", "is_refused"),
    [
        ("mcxccl", "2026-06-25", 900, False),
        ("mcxccl", "2026-06-29", 900, True),
        ("mcxccl", "2026-06-29", 300, False),
        ("mcxccl", "2026-06-29", 3001, False),
        ("mcxccl@2026-05-15", "2026-06-29", 900, False),
    ],
)
def test_old_thresholds_refuse_only_where_a_revision_could_matter(rules, date, open_lots, is_refused):
    mentha = {"symbol": "MENTHAOIL", "date": date}
    held, quoted = position("A", open_lots // 10, **mentha), quote(open_lots, price="950", **mentha)
    assert list(Gold(held, quoted, rules=rules, strict=True).causes(date)) == ["old-rules"] * is_refused


@pytest.mark.parametrize("holiday", ["2027-01-26", "2027-03-26", "2028-08-15", "2029-10-02", "2030-12-25"])
def test_mcx_has_its_five_holidays_in_any_year(holiday):
    assert not is_trading_day(load_rulebook("mcxccl"), dt.date.fromisoformat(holiday))


def test_an_estimated_holiday_refuses_the_close_before_it():
    rulebook, day = load_rulebook("nccl"), dt.date(2027, 1, 4)
    found = {}
    while day.year == 2027 and len(found) < 2:
        following = next_trading_day(rulebook, day)
        if following - day > dt.timedelta(days=1) and following.weekday():
            guar = {"symbol": "GUARSEED10", "date": str(day), "expiry": "2028-01-20"}
            gold = Gold(position("A", 1, **guar), quote(**guar), rules="nccl", strict=True)
            found.setdefault(tuple(gold.causes(str(day))), day)
        day = following
    assert found.keys() == {(), ("old-rules",)}
    assert found[()] == dt.date(2027, 1, 25)


def test_a_late_message_that_changes_no_charge_holds_up_nothing():
    gold = after_monday(no_trades(TUESDAY), position("CM1/TM2/B", 2, version=1))
    assert gold.answer().outcome == "unchanged"
    assert is_sound(gold, TUESDAY)


def test_a_member_seen_through_one_trading_member_is_charged_at_least():
    final = night(position("CM1/TM7/A", 150), quote()).final()
    assert (final.at_least, final.warnings, set(amounts(final))) == (["CM1"], [], {"A", "CM1"})
    assert night(position("CM1/TM7/A", 150), complete(), quote()).final().at_least == []


def test_a_final_names_the_unconfirmed_sizes_that_a_charge_rests_on():
    jeera = [quote(9000, symbol=symbol) for symbol in ("JEERAUNJHA", "JEERAMINI")]
    final = Gold(position("A", 2000, symbol="JEERAUNJHA"), *jeera, rules="nccl", strict=True).final()
    assert (final.unconfirmed, final.warnings) == (["JEERAMINI"], [])


def test_a_first_days_price_is_held_against_its_uncancelled_trades():
    traded = [complete("opening"), trade("T1", 60, buy="A")]
    assert "implausible" in night(*traded, quote(price="10000000")).causes()
    slip = trade("T0", 1, buy="A", price="1000")
    assert is_sound(night(slip, slip | {"cancelled": True}, *traded, quote()))
