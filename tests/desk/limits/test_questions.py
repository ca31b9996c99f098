"""Limits and groups in `explain`, `top`, `what-if` and `forecast`."""

import asyncio
import datetime as dt
from pathlib import Path

import pytest

from slabwatch.desk.forecast.assumptions import Assumptions
from slabwatch.desk.forecast.projection import project
from slabwatch.desk.forecast.report import report
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.what_if.scenario import supposition_of
from slabwatch.desk.what_if.trial import what_if
from support.desk import answer, invoke
from support.gold import position, quote
from support.nights import write
from support.owners import DAY, FUTURE

OUT = ("--from", "out")
FAILING = (*OUT, "--fail-on", "limit")


def effects(found):
    return [(each["client"] or each["group"] or each["tm"], each["position"], each["headroom_lots"]) for each in found]


def test_a_groups_members_limits_and_clubbed_margin(owner):
    [gold] = answer("explain", "--group", "=SHAH", *FAILING, status=3)["groups"]
    assert [(member["client"], member["amount"]) for member in gold["members"]] == [
        (code, "0.00") for code in ("A", "B", "SECRET")
    ]
    # The 2,250 lots above 5% of 57,000, at Rs 1.35 crore each, pay 1%.
    assert (gold["amount"], gold["clubbed_amount"], gold["share"][:5]) == ("0.00", "303750000.00", "0.089")
    assert [each["group"] for each in answer("top", "--by", "group", *OUT)["groups"]] == ["=SHAH", "FAR"]
    for command in (["top", "--by", "group"], ["explain", "--group", "=SHAH"]):
        text = invoke(*command, *OUT).stdout
        assert all(part in text for part in ("CM2/T2/SECRET", "30,37,50,000.00", "102%", "that are seen here"))
    assert "No account is in a group" in invoke("explain", "--group", "SHAH", *OUT, status=1).stderr


def test_the_clubbed_margin_leaves_out_hedge_codes(owner):
    invoke("run", write("hedge.csv", "CM,TM,Client,Commodity", "CM1,T1,A,GOLD"), "--add", "--date", DAY, "--out", "out")
    [gold] = answer("explain", "--group", "=SHAH", *OUT)["groups"]
    assert (gold["clubbed_amount"], gold["limits"][0]["use"]["position"]) == ("74250000.00", "5100")


def test_explain_shows_the_working(owner):
    text = invoke("explain", "--client", "D", *FAILING).stdout
    assert "The limit is the higher of 5,000 KGS and 5% of market OI today (57,000 KGS). Evidence: Two sources." in text
    assert "That is 92% of 5,000 KGS: near the limit, with 400 GOLD lots left." in text
    uses = [each["use"] for each in answer("explain", "--client", "A", *FAILING, status=3)["limits"]]
    assert [(use["level"], use["position"]) for use in uses] == [("client", "1700"), ("group", "5100")]
    [member] = answer("explain", "--tm", "T2", "--commodity", "GOLD", *OUT)["limits"]
    assert (member["long"], member["short"], member["use"]["limit"]) == ("1700", "4600", "50000")


@pytest.mark.parametrize(
    ("order", "status", "first", "expected"),
    [
        ("D --sell 400", 0, "limit", [("D", "5000", 400)]),
        ("D --sell 401", 3, "limit", [("D", "5001", 400)]),
        ("A --buy 1", 3, "limit", [("=SHAH", "5101", 0), ("A", "1701", 3300)]),
        ("A --sell 50", 0, "slab", [("A", "1650", 6700), ("=SHAH", "5050", 10_200)]),
        ("D --sell 50000", 3, "limit", [("D", "54600", 400), ("T2", "54600", 45_400)]),
    ],
)
def test_what_if_says_which_comes_first(owner, order, status, first, expected):
    found = answer("what-if", "--client", *order.split(), *FUTURE, *FAILING, status=status)
    assert (found["first"], effects(found["limits"])) == (first, expected)
    assert ("OVER its limit" in found["verdict"]) == bool(status)
    room = {"limit": "A limit comes first", "slab": "before a higher slab"}[first]
    assert room in invoke("what-if", "--client", *order.split(), *FUTURE, *OUT).stdout


def test_orders_breach_together(owner):
    orders = ["Client,Symbol,Expiry,Side,Lots", *["D,GOLD,2027-02-05,S,300"] * 2]
    found = answer("what-if", "--orders", write("orders.csv", *orders), *FAILING, status=3)
    assert [(each["previous_position"], each["position"]) for each in found["breaches"]] == [("4600", "5200")]
    answer("what-if", "--orders", write("orders.csv", *orders, "D,GOLD,2027-02-05,B,200"), *FAILING)


def test_forecast_names_who_breaches_when_a_near_month_begins(owner):
    days = answer("forecast", "--days", 9, *FAILING, status=3)["days"]
    assert [(day["date"], words) for day in days for words in day["new_breaches"]] == [
        (
            "2027-01-01",
            "In MENTHAOIL near month, client CM2/T2/D goes over its limit: 1,08,000 KGS against 97,500 KGS. "
            "On that day, its contract is in the near month.",
        )
    ]
    assert [use["group"] for use in days[0]["breaches"]] == ["=SHAH"]
    assert "CM2/T2/D goes over its limit" in invoke("forecast", "--days", 9, *OUT).stdout


def test_forecast_names_who_breaches_when_options_devolve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = position("A", 2000, expiry="2026-06-10", option="CE", strike="90000")
    day = write("day.jsonl", quote(50_000), position("A", 4000), calls)
    invoke("run", day, "--rules", "mcxccl", "--accept", "partial-market", "--out", "out")
    answer("forecast", "--days", 1, *FAILING)
    days = answer("forecast", "--days", 3, *FAILING, status=3)["days"]
    assert [[use["position"] for use in day["breaches"]] for day in days] == [[], ["6000"], ["6000"]]
    assert "options devolve" in days[1]["new_breaches"][0]


def test_a_member_is_told_only_of_its_own_part_of_a_group(owner):
    async def asked(scope):
        source = FolderReader(Path("out"))
        overview = await source.overview()
        order = supposition_of("GOLD", dt.date(2027, 2, 5), buy=1)
        ahead = report(await project(source, overview, Assumptions(days=9)), scope)
        return ahead, await what_if(source, overview, "CM1\tT1\tA", order, scope)

    ahead, order = asyncio.run(asked(Scope(cm="CM1")))
    assert not [day for day in ahead.days if day.breaches or day.new_breaches]
    assert [(each.position, each.headroom_lots) for each in order.limits] == [("3401", 1600), ("1701", 3300)]


def test_an_order_in_agri_options_closes_the_strike_that_it_names(tmp_path, monkeypatch):
    """Long calls and short calls do not offset there. A lot of MENTHAOIL is 360 KGS."""
    monkeypatch.chdir(tmp_path)
    mentha, date = {"symbol": "MENTHAOIL", "expiry": "2027-02-26"}, "2026-12-21"
    calls = [position("A", n, date=date, option="CE", strike=at, **mentha) for at, n in (("900", 50), ("950", -100))]
    day = write("day.jsonl", quote(50_000, date, price="900", **mentha), *calls)
    invoke("run", day, "--rules", "mcxccl", "--out", "out")
    order = ("what-if", "--client", "A", "--symbol", "MENTHAOIL", "--expiry", "2027-02-26", "--option", "CE", *OUT)
    for strike, lots in ((["--strike", "950.0"], 50), (["--strike", "900"], 130), ([], 130)):
        found = answer(*order, "--buy", 80, *strike)
        assert found["limits"][0]["position"] == str(lots * 360)
        assert any("no strike" in note for note in found["notes"]) == (not strike)
    rows = [f"A,MENTHAOIL,2027-02-26,CE,{each}" for each in ("950,B,40", "950,B,40", "900,S,30")]
    found = answer(
        "what-if", "--orders", write("orders.csv", "Client,Symbol,Expiry,Option,Strike,Side,Lots", *rows), *OUT
    )
    assert [int(each["limits"][0]["position"]) // 360 for each in found["orders"]] == [60, 50, 20]
