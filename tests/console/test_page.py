"""The page in Chromium, on a run folder."""

import contextlib
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.words import percent
from support.browser import open_page
from support.console import console_on
from support.desk import DAY, SCRIPT, first_day, run_folder, second_day


def test_the_board(page):
    expect(page.locator("#status")).to_have_text("Final")
    expect(page.locator("#totals")).to_contain_text("₹1,15,78,500.00")
    expect(page.locator(".commodity")).to_contain_text(["2,00,000 against 1,51,100 MT", "Not eligible"])
    abc = page.locator("#clients .standing", has_text="ABC")
    for figure in ("6.00%", "₹6,20,000.00", "+₹4,96,000.00", "8,000 MT"):
        expect(abc).to_contain_text(figure)
    assert (
        abc.locator(".slabs i").evaluate_all("bars => bars.map(bar => bar.offsetWidth > 0)") == [True] * 2 + [False] * 4
    )
    expect(page.locator("#members .code")).to_have_text(["CM1", "CM2", "CM2"])
    expect(page.locator(".funds").first).to_contain_text("Short ₹43.31 lakh")
    expect(page.locator("#crossings")).to_contain_text("007 rose to slab 2")


def test_choosing_a_commodity_or_the_nearest(page):
    page.get_by_text("Nearest next slab").click()
    expect(page.locator("#clients .code").first).to_have_text("TWIN")
    page.locator(".commodity", has_text="JEERA").click()
    expect(page.locator("#clients .code")).to_have_text(["SECRET"])
    page.go_back()
    expect(page.locator("#clients .code").first).to_have_text("TWIN")


def test_a_client_called_script_is_found_explained_charted_and_supposed(page):
    page.get_by_role("searchbox").fill("<script>")
    expect(page.locator("#found .code")).to_have_text([SCRIPT])
    page.locator("#found .standing").click()
    expect(page.locator("#detail h2")).to_have_text(f"{SCRIPT} in GUARSEED")
    expect(page.locator("#steps")).to_contain_text("10,500 MT is 5.25% of market OI")
    expect(page.locator("#detail svg .line")).to_have_count(1)
    page.locator("[name=side]").select_option("sell")
    page.get_by_label("Lots", exact=True).fill("100")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#outcome tbody tr").first.locator("td")).to_contain_text(
        ["5.25% to 5.50%", "1 to 1", "1,55,000.00", "3,10,000.00", "1,900"]
    )
    page.locator("#what-if").get_by_label("Price move").fill("much")
    page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_contain_text("Expected a plain number")
    assert page.locator("script").count() == 1
    page.keyboard.press("Escape")
    expect(page.locator("#detail")).to_be_hidden()


def test_a_report_is_downloaded(page, folder):
    page.locator(".final").first.click()
    with page.expect_download() as download:
        page.get_by_text("TM2_Client_Con_Margin").click()
    saved = download.value
    assert saved.path().read_bytes() == (folder / DAY / "reports" / saved.suggested_filename).read_bytes()


@pytest.mark.parametrize("width", [340, 900, 1280])
def test_nothing_spills_sideways_on_a_narrow_screen(browser, console, width):
    with open_page(console.url, browser, width) as page:
        page.locator("#clients .standing").first.click()
        expect(page.locator("#steps")).to_contain_text("Slabs")
        page.get_by_role("button", name="Work it out").click()
        expect(page.locator("#outcome tbody tr")).to_have_count(2)
        expect(page.locator("#clients .columns")).to_be_visible()
        parts = page.locator("html, main, #detail, #clients, #totals, #outcome, header")
        assert parts.evaluate_all("all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.id)") == []


def test_a_lost_connection_never_looks_calm_and_mends_by_itself(browser, tmp_path):
    refused = second_day()[-1] | {"symbol": "TIN"}
    out = run_folder(tmp_path, [*first_day(), *second_day(), refused], "--live")
    with contextlib.ExitStack() as stack:
        with console_on(FolderReader(out)) as console:
            page = stack.enter_context(open_page(console.url, browser))
            expect(page.locator("#status")).to_have_text("Not final")
            expect(page.locator("#alerts")).to_contain_text("Messages were rejected")
        expect(page.locator(".alert.critical")).to_contain_text("Connection lost")
        expect(page.locator("#status")).to_have_text("Not live")
        expect(page.locator("#board")).to_have_css("filter", "grayscale(1)")
        with console_on(FolderReader(out), port=urlsplit(console.url).port):
            expect(page.locator("#status")).to_have_text("Not final")


def test_amounts_read_at_a_glance_with_the_exact_figure_at_hand(page):
    amount = page.locator("#clients .standing", has_text="007").locator(".amount .money")
    expect(amount).to_have_text("₹35.65 lakh", use_inner_text=True)
    expect(amount).to_have_attribute("title", "₹35,65,000.00")
    expect(page.locator("#totals strong").first).to_have_text("₹1.16 cr ₹1,15,78,500.00")
    page.get_by_role("switch").click()
    expect(amount).to_have_text("₹35,65,000.00", use_inner_text=True)


def test_shares_and_amounts_are_rounded_as_the_commands_round_them(page):
    shares = ["0.05125", "0.01005", "0.0512499999999999999999", "1.00005"]
    shown = page.evaluate("async all => all.map((await import('/static/format.js')).percent)", shares)
    assert shown == [percent(share, 2) for share in shares] == ["5.13%", "1.01%", "5.12%", "100.01%"]
    sizes = "async all => { const { size } = await import('/static/format.js'); return all.map(each => size(each)); }"
    assert page.evaluate(sizes, ["9999999.00", "100500.00", "-70405.00"]) == ["₹1 cr", "₹1.01 lakh", "\u2212₹70,405"]
