"""The page never looks calm, or sure, when it should not."""

import datetime as dt
import json
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from slabwatch.console import poller
from slabwatch.desk.source.saved import FolderReader
from slabwatch.margin.calendar import IST
from slabwatch.schemas.health import Heartbeat, Vitals
from support.browser import open_page
from support.closed_days import position
from support.console import console_on, overview_of
from support.desk import DAY, EXPIRY, FIRST_DAY, first_day, invoke, quotes, run_folder, second_day, write_lines

LATER = "2026-12-23"
ABC = ("CM1", "TM1", "ABC")


def bought(trade_id, lots, date=DAY, symbol="GUARSEED10"):
    account = dict(zip(("cm", "tm", "client"), ABC, strict=True))
    contract = {"date": date, "symbol": symbol, "expiry": EXPIRY}
    return {"type": "trade", "id": trade_id, **contract, "lots": lots, "price": "3100", "buy": account}


@pytest.fixture(scope="module")
def troubled(browser, tmp_path_factory):
    """The 22nd was missed, and the 23rd is open with one of everything."""
    held = [
        position(ABC, "GUARSEED10", 5, "2027-02-19", LATER),
        position(("CM3", "TM3", "RICH"), "GUARSEED10", 9000, EXPIRY, LATER),
        position(ABC, "GUARGUM5", 5, EXPIRY, LATER),
    ]
    rejected = [bought(f"R{number}", 1, LATER, f"TIN{number}") for number in range(8)]
    messages = [*first_day(), *quotes(LATER), *held, bought("1", 3000, LATER), bought("1", 3001, LATER), *rejected]
    out = run_folder(tmp_path_factory.mktemp("troubled"), messages, "--live")
    with console_on(FolderReader(out)) as console, open_page(console.url, browser) as page:
        yield page


def test_whatever_would_refuse_the_close_has_a_banner_with_its_remedy(troubled):
    for code in ("rejects", "conflicts", "gap", "no-market-oi"):
        banner = troubled.locator(f"[data-code={code}]")
        for text in ("Holds up the close", f"Before the close of {LATER}:", "slabwatch run FILE"):
            expect(banner).to_contain_text(text)
    expect(troubled.locator("[data-code=rejects] .example").first).to_contain_text("TIN7")
    troubled.locator("[data-code=conflicts]").get_by_text("Open the list").click()
    expect(troubled.locator("#steps .listed")).to_have_text(
        [f"{LATER}: the buy side of trade 1 in GUARSEED10 {EXPIRY}"]
    )
    troubled.keyboard.press("Escape")


def test_provisional_and_unknown_figures_say_so(troubled):
    rows = troubled.locator("#clients .standing")
    expect(rows.filter(has_text="RICH")).to_contain_text("Provisional")
    expect(rows.filter(has_text="GUARGUM")).to_contain_text("Unknown")
    expect(troubled.locator(".commodity", has_text="GUARGUM")).to_contain_text("Unknown")
    expect(troubled.locator(".total").first).to_contain_text("Leaves out GUARGUM")


def test_blocks_and_crossings_of_an_earlier_day_bear_its_date(troubled):
    expect(troubled.locator(".funds", has_text="CM1")).to_contain_text("From the close of 21 Dec, for 22 Dec")
    expect(troubled.locator("#crossings .subheading")).to_have_text(["Business day 21 Dec 2026"])


def test_the_shortfall_names_who_would_be_short_and_whose_collateral_is_unknown(troubled):
    tile = troubled.locator(".total", has_text="Shortfall")
    expect(tile).to_contain_text("If it closed now: CM1, by")
    expect(tile).to_contain_text("Collateral not known: CM3")


def test_the_badge_and_clock_follow_the_services_and_still_prices_are_told(browser, tmp_path, monkeypatch):
    clock = SimpleNamespace(now=dt.datetime(2026, 12, 22, 9, tzinfo=IST).timestamp())
    monkeypatch.setattr(poller, "time", SimpleNamespace(time=lambda: clock.now, monotonic=time.monotonic))
    figures = FolderReader(run_folder(tmp_path, second_day(), "--live"))
    saved = overview_of(figures)
    beats, fence = {"worker": Heartbeat("worker")}, {"committed_at": b"3600"}

    async def as_if_running():
        return replace(saved, running=True, vitals=Vitals(dict(beats)), fences={"books-0": dict(fence)})

    figures.overview, figures.running = as_if_running, True
    with console_on(figures) as console, open_page(console.url, browser) as page:
        expect(page.locator("[data-code=no-blocker]")).to_contain_text("slabwatch blocker")
        expect(page.locator("body")).to_have_attribute("data-status", "warned")
        expect(page.locator("[data-code=still-prices]")).to_have_count(0)
        beats["worker"] = Heartbeat("worker", backlog_seconds={"router": 45})
        expect(page.locator("#status")).to_have_text("Not live")
        fence["committed_at"] = b"7200"
        page.locator("[data-code=backlog-age]", has_text="open transaction").get_by_text("Open the list").click()
        expect(page.locator("#steps")).to_contain_text("the router 45 s behind")
        expect(page.locator("#clock")).to_contain_text("06:30:00")
        beats["worker"] = Heartbeat("worker")
        expect(page.locator("#clock")).to_contain_text("07:30:00")
        clock.now = dt.datetime(2026, 12, 22, 11, tzinfo=IST).timestamp()
        expect(page.locator("[data-code=still-prices]")).to_contain_text(
            "no price has moved for five minutes in GUARSEED"
        )


def test_a_book_whose_sides_differ_would_not_close(tmp_path):
    lines = write_lines(tmp_path / "day.jsonl", [*quotes(DAY), bought("1", 7)])
    invoke("run", lines, "--rules", "nccl", "--market-oi", "book", "--out", tmp_path / "out", "--live")
    with console_on(FolderReader(tmp_path / "out")) as console:
        assert console.get("/api/alerts/unbalanced")["items"] == [f"GUARSEED10 {EXPIRY} has 7 lots long and 0 short"]


def test_an_open_final_follows_its_revision_and_a_damaged_one_hides_nothing(browser, tmp_path):
    out = run_folder(tmp_path)
    with console_on(FolderReader(out)) as console, open_page(f"{console.url}#final={DAY}", browser) as page:
        expect(page.locator("#summary")).to_contain_text("Revision 1")
        old_link = page.locator(".report").first.get_attribute("href")
        corrected = [*second_day(), position(("CM1", "TM1", "NEW"), "GUARSEED10", 2001, EXPIRY, DAY)]
        invoke("run", write_lines(tmp_path / "again.jsonl", corrected), "--out", out, "--revise")
        expect(page.locator("#summary")).to_contain_text("Revision 2")
        expect(page.locator("#steps")).to_contain_text("CM1/TM1/NEW")
        assert "now stands at revision 2" in page.request.get(console.url + old_link).json()["error"]

    (out / FIRST_DAY / "final.json").write_text("{")
    with console_on(FolderReader(out)) as console, open_page(console.url, browser) as page:
        expect(page.locator(".final")).to_contain_text(["revision 2", "Cannot be read"])
        expect(page.locator("#status")).to_have_text("Final")
        page.locator("#clients .standing", has_text="ABC").click()
        expect(page.locator("#steps")).to_contain_text("Slab 1")
        expect(page.locator("#extras")).to_contain_text("Charged at 1 of 1 close.Leaves out 21 Dec 2026, whose final")
        history = console.get("/api/charges", client="ABC")
        assert ([row["date"] for row in history["rows"]], history["days"]) == ([DAY], [DAY])
        assert [(each["date"], "damaged" in each["error"]) for each in history["unreadable"]] == [(FIRST_DAY, True)]


def test_whatever_rests_on_a_stale_day_is_marked_and_its_final_is_still_as_issued(browser, tmp_path):
    out, order = run_folder(tmp_path), {"client": "ABC", "symbol": "GUARSEED10", "expiry": EXPIRY, "buy": 1}
    (out / DAY / "record.json").unlink()
    late = position(("CM1", "TM1", "LATE"), "GUARSEED10", 5, EXPIRY, FIRST_DAY)
    invoke("run", write_lines(tmp_path / "late.jsonl", [late]), "--out", out, "--add")
    with console_on(FolderReader(out)) as console, open_page(f"{console.url}#final={DAY}", browser) as page:
        expect(page.locator("#summary")).to_contain_text("Stale: it and its reports")
        for day, mark in ((FIRST_DAY, None), (DAY, "true")):
            for path in ("", "/reports", "/reports/client_margins.csv"):
                assert console.fetch(f"/api/finals/{day}{path}")[2]["Slabwatch-Stale"] == mark
        assert console.get(f"/api/finals/{DAY}") == json.loads((out / DAY / "final.json").read_text())
        assert console.fetch("/api/limits")[2]["Slabwatch-Stale"] == "true"
        assert console.get("/api/what-if", **order)["stale"]
        assert console.get("/api/reduce", client="ABC")["stale"]


def test_a_what_if_shows_only_the_answer_to_the_question_asked(page, console):
    held = []
    page.route("**/api/what-if?*buy=111*", lambda route: held.append(route))
    page.goto(f"{console.url}#in=GUARSEED&client=HEDGER")
    lots, outcome = page.get_by_label("Lots", exact=True), page.locator("#outcome")
    with page.expect_request("**/api/what-if?*"):
        lots.fill("111")
        lots.press("Enter")
    lots.fill("1,222")
    page.get_by_label("Contract's price").fill("1,35,000")
    lots.press("Enter")
    page.wait_for_url("**lots=1%2C222*")
    held[0].continue_()
    expect(outcome).to_contain_text("If HEDGER buys 1,222 lots")
    page.reload()
    expect(outcome).to_contain_text("hedge code")
    expect(lots).to_have_value("1,222")
    lots.fill("1.5")
    expect(outcome).to_be_empty()
    lots.press("Enter")
    expect(outcome).to_contain_text("“Lots” is '1.5'. Expected a whole number")
    page.go_back()
    expect(outcome).to_contain_text("If HEDGER buys 1,222 lots")
    page.get_by_role("button", name="Keep, add another").click()
    page.locator("[name=side]").select_option("sell")
    lots.fill("22")
    lots.press("Enter")
    expect(outcome.locator("tbody tr")).to_contain_text(["buy 1,222 GUARSEED10", "sell 22 GUARSEED10"])
