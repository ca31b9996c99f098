"""The cases worked by hand, and what the day's events and peaks say."""

import csv
import datetime as dt
import io

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.files.reports.limits import closing_limits, limits_csv, peaks_csv, peaks_of
from slabwatch.schemas.snapshot import from_file
from support.gold import MONDAY, TUESDAY, Gold, account, hedge, position, quote, trade

NOVEMBER = "2026-11-02"


def member(group, codes, date=MONDAY, **more):
    return {"type": "group_member", "date": date, "group": group, "account": account(codes), **more}


def mentha(name, lots, expiry, date=NOVEMBER, **sides):
    return trade(name, lots, date=date, symbol="MENTHAOIL", expiry=expiry, price="950", **sides)


def changes(engine):
    wanted = ("test", "client", "group", "state", "position", "limit", "cause")
    return [tuple(filter(None, map(event.get, wanted))) for event in engine.take("limit-events")]


def reports(engine, date=MONDAY):
    engine.final(date, accept=CAUSES)
    partitions = from_file(engine.memory.sealed_snapshot(), "the snapshot")
    texts = limits_csv(closing_limits(partitions)), peaks_csv(peaks_of(partitions, dt.date.fromisoformat(date)))
    return [list(csv.DictReader(io.StringIO(text.decode()))) for text in texts]


def figures(rows):
    return [(row["test"], row["client"] or row["group"], row["position"], row["limit"], row["state"]) for row in rows]


def test_variants_and_months_are_netted():
    engine = Gold(
        trade("1", 5000, "A"), trade("2", 2000, "A", symbol="GOLDM"), trade("3", 50, sell="A", expiry="2026-10-05")
    )
    rows, _ = reports(engine)
    assert figures(rows) == [("futures", "A", "5150", "5000", "breach")]
    assert (rows[0]["lots_left"], rows[0]["unit"], rows[0]["breach"]) == ("-150", "KGS", "true")


def test_exactly_the_limit_is_near_and_no_breach():
    engine = Gold(trade("1", 4499, "A"), trade("2", 1, "A"), trade("3", 500, "A"))
    assert changes(engine) == [("futures", "A", "near", "4500", "5000", "2")]
    rows, peaks = reports(engine)
    assert (figures(rows), rows[0]["breach"], peaks) == ([("futures", "A", "5000", "5000", "near")], "false", [])


def test_an_agri_spread_breaches_in_its_near_month():
    engine = Gold(mentha("1", 300, "2026-11-30", buy="A"), mentha("2", 300, "2026-12-31", sell="A"))
    assert figures(reports(engine, NOVEMBER)[0]) == [("near_month", "A", "108000", "97500", "breach")]
    engine.feed(mentha("3", 700, "2026-12-31", "2026-11-03", sell="A"))
    assert ("futures", "A", "near", "360000", "390000", "3") in changes(engine)


def test_three_accounts_breach_only_together():
    engine = Gold(*(member("G", code) for code in "ABC"), *(trade(code, 1700, code) for code in "ABC"))
    assert changes(engine) == [("futures", "G", "breach", "5100", "5000", "C")]
    assert figures(reports(engine)[0]) == [("futures", "G", "5100", "5000", "breach")]


def test_a_thousand_small_accounts_breach_once_they_are_grouped():
    codes = [f"A{number}" for number in range(1001)]
    engine = Gold(*(trade(code, 5, code) for code in codes), *(member("G", code) for code in codes))
    engine.feed(member("G", "A0", active=False))
    assert [change[2:4] for change in changes(engine)] == [("near", "4500"), ("breach", "5005"), ("near", "5000")]


def test_the_near_month_begins_with_no_trade():
    engine = Gold(mentha("1", 300, "2026-11-30", "2026-10-30", buy="A"))
    assert not changes(engine)
    engine.feed(trade("2", 1, "B", date=NOVEMBER, expiry="2026-12-04"))
    assert changes(engine) == [("near_month", "A", "breach", "108000", "97500", "2")]
    engine.final("2026-10-30", accept=CAUSES)
    assert reports(engine, NOVEMBER)[1] == []


def test_a_breach_that_was_undone_stays_among_the_peaks():
    engine = Gold(trade("1", 5100, "B"), trade("2", 5001, "A"), trade("3", 400, "B"), trade("4", 5000, sell="B"))
    engine.feed(trade("5", 5001, sell="A"), trade("6", 4600, "B"), trade("7", 5100, sell="B"), position("C", 6000))
    rows, peaks = reports(engine)
    assert [row["client"] for row in rows] == ["C"]
    assert [(peak["client"], peak["position"], peak["cause"]) for peak in peaks] == [
        ("B", "5500", "1"),
        ("A", "5001", "2"),
        ("B", "5100", "6"),
    ]


def test_limits_rest_on_the_last_close_and_before_any_on_the_day():
    engine = Gold(quote(200_000), trade("1", 9500, "A"))
    assert changes(engine) == [("futures", "A", "near", "9500", "10000", "1")]
    engine.final(accept=CAUSES)
    engine.feed(quote(120_000, TUESDAY))
    assert not changes(engine)
    engine.final(TUESDAY, accept=CAUSES)
    engine.feed(quote(500_000, "2026-06-10"))
    assert changes(engine) == [("futures", "A", "breach", "9500", "6000", "quote")]


def test_a_hedge_codes_extra_adds_to_its_own_limit_and_its_groups():
    engine = Gold(member("G", "A"), trade("1", 5600, "A"))
    changes(engine)
    engine.feed(hedge("A", extra_limit="1000"))
    assert changes(engine) == [("futures", code, "near", "5600", "6000", "hedge_code") for code in "AG"]


def test_groups_and_extras_change_no_final_and_are_never_late():
    plain, grouped = (Gold(quote(30_000), hedge("B"), trade("1", 6000, "A", "B")) for _ in range(2))
    grouped.feed(member("G", "A"), hedge("B", extra_limit="5"))
    assert plain.final() == grouped.final()
    grouped.feed(member("H", "A"), hedge("B", extra_limit="6"))
    assert grouped.memory.late_messages == 0


def test_bad_groups_and_extras_are_rejected():
    engine = Gold(member("", "A"), member("G\n", "A"), hedge("A", extra_limit="-1"), hedge("A", extra_limit="1e-7"))
    assert [reject["code"] for reject in engine.take("rejects")] == ["bad-field"] * 4


def test_an_agri_option_nets_only_against_its_own_strike():
    def call(name, strike, **sides):
        return mentha(name, 2200, "2026-12-18", option="CE", strike=strike, **sides)

    engine = Gold(call("1", "900", buy="A"), call("2", "950", sell="A"), call("3", "900", buy="B", sell="C"))
    engine.feed(member("G", "B"), member("G", "C"))
    breach = ("792000", "780000", "breach")
    assert figures(reports(engine, NOVEMBER)[0]) == [("options", client, *breach) for client in "ABC"]
