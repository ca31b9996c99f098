"""Each of these once looked calm, or named the wrong remedy. Gold's limit is 5,000 lots."""

import datetime as dt
from dataclasses import replace

import pytest
from msgspec import structs
from playwright.sync_api import expect

from slabwatch.desk.source import alerts
from slabwatch.desk.source.doubts import doubts_in
from slabwatch.desk.source.saved import FolderReader
from support.browser import open_page
from support.closed_days import closing_quote, position
from support.console import Client, console_on, overview_of
from support.desk import DAY, FIRST_DAY, answer, first_day, invoke, quotes, run_folder, second_day

GOLD, LATER = "2027-02-05", "2026-12-23"
FAMILY = {("CM1", "TM1", "ABC"): 2600, ("CM1", "TM2", "AUNT"): 2600}
CLAN = {("CM1", "TM1", "SON"): 3200, ("CM2", "TM9", "SECRET"): 1900}
KIN = {("CM1", "TM1", "NIECE"): 10, ("CM2", "TM9", "UNCLE"): 4950}
ALONE = {("CM1", "TM1", "FULL"): 4900, ("CM2", "TM9", "OVER"): -5150}
SMALL = {("CM3", "TM3", f"S{number}"): 501 for number in range(520)}


def banners(console):
    return {each["code"]: each for each in console.get("/api/overview")["alerts"]}


def member(group, codes):
    account = dict(zip(("cm", "tm", "client"), codes, strict=True))
    return {"type": "group_member", "date": FIRST_DAY, "group": group, "account": account}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """GONE is charged on the first day, and has closed out on the second."""
    groups = {"FAMILY": FAMILY, "CLAN": CLAN, "KIN": KIN}
    messages = [member(group, codes) for group, accounts in groups.items() for codes in accounts]
    gone, others = ("CM1", "TM1", "GONE"), FAMILY | CLAN | KIN | ALONE | SMALL
    for day, held, market in (
        ("2026-12-18", {gone: 4900}, 60_000),
        (FIRST_DAY, {gone: 0}, 60_000),
        (DAY, others, 300_000),
    ):
        messages += [position(account, "GOLD", lots, GOLD, day) for account, lots in held.items()]
        messages += [closing_quote("GOLD", "135000", market, GOLD, day), {"type": "close", "date": day}]
    return run_folder(tmp_path_factory.mktemp("bad-news"), messages, "--accept", "implausible", rules="mcxccl")


def rooms(client, **query):
    rows = [row for row in client.get("/api/exposures", level="client", **query)["items"] if row["limit"]]
    return {row["client"]: (row["limit"]["group"], row["limit"]["breach"], row["limit_lots"]) for row in rows}


def test_headroom_ends_at_the_nearest_limit_that_the_token_may_know_of(guarded, folder):
    whole, own = rooms(guarded), rooms(replace(guarded, token="for-cm1"))
    assert [whole[code] for code in ("FULL", "OVER", "SON")] == [(None, False, 100), (None, True, 0), ("CLAN", True, 0)]
    [small] = guarded.get("/api/search", q="S519")["items"]
    assert (small["limit"]["level"], small["limit"]["breach"], small["limit_lots"]) == ("trading_member", True, 0)
    assert rooms(guarded, cm="CM1")["NIECE"] == ("KIN", False, 40)
    assert (own["SON"], own["NIECE"], own["ABC"]) == ((None, False, 1800), (None, False, 4990), ("FAMILY", True, 0))
    assert "it is only 100 lots to its limit" in invoke("explain", "--client", "FULL", "--from", folder).stdout
    supposed = guarded.get("/api/what-if", client="FULL", symbol="GOLD", expiry=GOLD, buy=101)
    assert ("OVER its limit" in supposed["verdict"], "it can buy 100 lots" in supposed["room"]) == (True, True)


def test_a_group_is_whole_under_a_filter_and_a_member_is_told_that_it_sees_a_part(guarded):
    def clan(listing):
        return [row["used_percent"] for row in listing["rows"] if row["group"] == "CLAN"]

    cm1 = replace(guarded, token="for-cm1")
    filtered, own = guarded.get("/api/limits", cm="CM1", above=50), cm1.get("/api/limits", above=50)
    assert [float(each) for each in clan(filtered) + clan(own)] == [102, 64]
    assert "SECRET" not in str(filtered["rows"]) + str(own) + str(cm1.get("/api/groups"))
    assert ["may be over its limit" in str(each["notes"]) for each in (own, cm1.get("/api/groups"))] == [True, True]
    assert cm1.get("/api/overview")["breaches"] == len([row for row in own["rows"] if row["breach"]]) == 1


def test_search_finds_groups_and_those_who_have_closed_out_within_the_token(guarded):
    tm1 = replace(guarded, token="for-tm1")
    assert guarded.get("/api/search", q="fami")["groups"] == tm1.get("/api/search", q="FAMILY")["groups"] == ["FAMILY"]
    assert tm1.get("/api/search", q="gone")["closed_out"] == [{"cm": "CM1", "tm": "TM1", "client": "GONE"}]
    assert guarded.get("/api/search", q="FULL")["closed_out"] == []


def test_several_orders_stay_within_the_token_and_a_mistake_names_its_order(guarded):
    orders = [f"buy 60 GOLD {GOLD}", f"buy 41 GOLD {GOLD}"]
    tm1 = replace(guarded, token="for-tm1")
    basket = tm1.get("/api/what-if/orders", client="FULL", order=orders)
    assert ([each["position"] for each in basket["breaches"]], basket["blocks"]) == (["5001"], [])
    tm1.get("/api/what-if/orders", 403, cm="CM2", tm="TM9", client="OVER", order=orders)
    assert tm1.get("/api/what-if/orders", 400, client="FULL", order=[*orders, "buy some"])["error"][:8] == "Order 3:"
    assert "give `cm` and `tm` too" in guarded.get("/api/what-if/orders", 404, client="NEW", order=orders)["error"]


def test_price_moves_need_no_space_between_them(console, folder):
    moves = answer("forecast", "--days", 1, "--price-move", "GOLD=5,CRUDEOIL=2,-1", "--from", folder)["assumptions"]
    assert "+5% in GOLD, +2% in CRUDEOIL, -1% in every other commodity" in moves[0]
    assert "unknown, and not Nil" in console.get("/api/forecast", 404, cm="CM01")["error"]


def test_the_page_marks_breaches_and_leads_to_who_holds_what(browser, console):
    with open_page(f"{console.url}#clients=12", browser) as page:
        rows = page.locator("#clients .standing")
        expect(rows.filter(has_text="FULL")).to_contain_text("100 lotsto its limit")
        expect(rows.filter(has_text="OVER").first).to_contain_text("Over limit")
        expect(rows.filter(has_text="AUNT")).to_contain_text("Group over limit")

        page.get_by_role("searchbox").fill("clan")
        page.get_by_text("Show its accounts").click()
        expect(page.locator("#steps table").first).to_contain_text("CM1/TM1/SON3,2000CM2/TM9/SECRET1,9000")
        page.get_by_role("searchbox").fill("gone")
        page.get_by_text("Show its history").click()
        expect(page.locator("#extras")).to_contain_text("Charged at 1 of 3 closes")

        page.goto(f"{console.url}#tab=limits&above=10&uses=450")
        page.locator("#uses").get_by_text("Show more").click()
        expect(page.locator("#uses .use", has_text="CM3/TM3")).to_have_count(len(SMALL))

        page.goto(f"{console.url}#tab=forecast&member=CM01")
        expect(page.locator("#days-ahead")).to_contain_text("The member CM01 is in no book")
        expect(page.locator(".breaches")).to_contain_text("would be in breach")
        expect(page.locator(".column")).to_have_count(0)


def test_the_forecast_tells_of_a_coming_breach_and_of_a_member_whose_block_is_unknown(browser, tmp_path):
    """Mentha oil's limit is far lower in the expiry month."""
    held = [
        position(("CM1", "TM1", "BIG"), "MENTHAOIL", 300, "2027-01-29", DAY),
        position(("CM7", "TM7", "DARK"), "GOLD", 5, GOLD, DAY),
    ]
    out = run_folder(
        tmp_path, [closing_quote("MENTHAOIL", "950", 1000, "2027-01-29", DAY), *held], "--live", rules="mcxccl"
    )
    with console_on(FolderReader(out)) as console, open_page(f"{console.url}#tab=forecast&days=12", browser) as page:
        expect(page.locator(".breaches li")).to_contain_text(["client CM1/TM1/BIG goes over its limit"])
        expect(page.locator(".ahead h3").first).to_contain_text("CM7")
        expect(page.locator(".column b").first).to_have_text("Unknown")
        assert "A position limit is breached on 2027-01-01." in console.get("/api/forecast", days=12)["headline"]


def test_a_what_if_on_an_option_takes_its_strike(browser, tmp_path):
    calls = position(("CM1", "TM1", "ABC"), "GOLD", 900, "2027-01-25", DAY) | {"option": "CE", "strike": "135000"}
    out = run_folder(tmp_path, [closing_quote("GOLD", "135000", 40_000, GOLD, DAY), calls], "--live", rules="mcxccl")
    with console_on(FolderReader(out)) as console, open_page(f"{console.url}#in=GOLD&client=ABC", browser) as page:
        contract, strike = page.locator("[name=contract]"), page.get_by_label("Strike")
        contract.select_option(f"GOLD {GOLD}")
        expect(strike).to_be_hidden()
        contract.select_option("GOLD 2027-01-25 CE")
        page.locator("[name=side]").select_option("sell")
        strike.fill("1,35,000")
        strike.press("Enter")
        expect(page.locator("#outcome tr", has_text="options").first).to_contain_text("900 KGS800 KGS")
        page.get_by_role("button", name="Keep, add another").click()
        expect(page.locator("#outcome tbody tr")).to_contain_text(["sell 100 GOLD 2027-01-25 CE"])


def test_a_lost_correction_and_a_misspelt_symbol_have_banners(tmp_path):
    guar, jeera = quotes(DAY)
    sent = [guar | {"version": 2}, guar | {"version": 1, "price": "3300"}, jeera | {"symbol": "GAURSEED10"}]
    out = run_folder(tmp_path, [*first_day(), jeera, jeera | {"symbol": "TIN"}, *sent, *second_day()[2:]], "--live")
    with console_on(FolderReader(out)) as console:
        found = banners(console)
        assert console.get("/api/overview")["provisional"]
    assert "send it again with the version" in found["lost-correction"]["action"]
    assert found["unknown-symbol"]["examples"] == ["GAURSEED10, which is like GUARSEED10"]


def test_the_last_final_can_be_damaged_and_the_console_still_starts(browser, spawn, tmp_path):
    out = run_folder(tmp_path)
    (out / DAY / "final.json").write_text("{")
    assert "damaged" in invoke("top", "--from", out, status=1).stderr
    console = Client.of(spawn("console", "--from", out, "--port", 0))
    with open_page(console.url, browser) as page:
        expect(page.locator("[data-code=damaged-final]")).to_contain_text(f"The final of {DAY} cannot be read")
        expect(page.locator(".total", has_text="Shortfall")).to_contain_text("Unknown")
        expect(page.locator(".final")).to_contain_text(["Cannot be read", "21 Dec 2026"])
    assert console.fetch(f"/api/finals/{FIRST_DAY}/reports/client_margins.csv")[0] == 200


def test_a_message_that_is_dated_ahead_is_blamed_and_not_the_real_day(tmp_path, monkeypatch):
    overview = overview_of(FolderReader(run_folder(tmp_path, [*first_day(), *quotes(LATER)], "--live")))
    [head] = overview.heads
    days = {**head.days, dt.date.fromisoformat(DAY): head.days[overview.date]}
    overview = replace(overview, heads=[structs.replace(head, days=days)])
    overview = replace(overview, doubts=doubts_in(overview))
    [unclosed] = (each for each in alerts.doubt_alerts(overview) if each.code == "unclosed")
    assert unclosed.remedy.action.startswith(f"Close {DAY} first. If that date or {LATER} is a mistake")
    monkeypatch.setattr(alerts, "today", lambda: dt.date.fromisoformat(DAY))
    [ahead] = alerts.alerts_of(overview, 0)
    assert (ahead.code, ahead.remedy.command) == ("dated-ahead", f"slabwatch discard {LATER} --from DIR")
