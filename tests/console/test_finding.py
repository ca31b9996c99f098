"""Search, addresses, and keeping one's place."""

import pytest
from playwright.sync_api import expect

from support.browser import open_page
from support.closed_days import position
from support.desk import DAY, EXPIRY, FIRST_DAY, first_day, quotes, run_folder

ODD = ["RAM  SONS", "Jose\u0301", "\uff21\uff22\uff11"]


def held(client, lots, date, tm="BROKER"):
    return position(("CM1", tm, client), "GUARSEED10", lots, EXPIRY, date)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Nine were charged on the first day. On the second a tenth is, for less than any of them."""
    large = [held(f"BIG{number}", (-1) ** number * (3000 + number), FIRST_DAY) for number in range(9)]
    second = [*quotes(DAY), held("SMALL", 2001, DAY), *(held(code, 1, DAY, "TINY") for code in ODD)]
    return run_folder(tmp_path_factory.mktemp("finding"), [*large, *first_day(), *second])


@pytest.mark.parametrize(
    ("typed", "code"),
    [("ram sons", ODD[0]), (" RAM   S", ODD[0]), (ODD[0], ODD[0]), ("JOS\u00c9", ODD[1]), ("tiny/ab1", ODD[2])],
)
def test_a_code_is_found_however_it_is_typed(console, typed, code):
    assert [row["client"] for row in console.get("/api/search", q=typed)["items"]] == [code]


def test_a_trading_member_is_found_in_sight_and_the_search_is_in_the_address(browser, console):
    with open_page(console.url, browser, 390, 700) as page:
        page.locator(".final").last.scroll_into_view_if_needed()
        page.get_by_role("searchbox").fill("tiny")
        expect(page.locator("#found .member")).to_be_in_viewport()
        page.reload()
        expect(page.locator("#found .standing")).to_have_count(3)
        page.locator("#found .member").click()
        expect(page.locator("#clients .standing")).to_have_count(3)
        expect(page.locator("#choices")).to_contain_text("Only CM1/TINY")


def test_a_newly_charged_client_has_a_row_however_small(page):
    expect(page.locator("#clients .standing")).to_have_count(8)
    expect(page.locator("#newly .code")).to_have_text(["SMALL"])


def test_a_past_days_charge_opens_from_the_clients_history(page, console):
    page.goto(f"{console.url}#in=GUARSEED&client=ABC")
    page.locator("#extras").get_by_role("link", name="21 Dec 2026").click()
    expect(page.locator("#detail h2")).to_have_text("Final of 21 Dec 2026")
    expect(page.locator("#extras .facts b")).to_have_text(["₹1,24,000.00", "10,400 MT", "2,00,000 MT", "5.20%"])


def test_the_focus_stays_on_its_client_when_rows_move_and_after_escape(page):
    rows = page.locator("#clients .standing")
    rows.filter(has_text="BIG3").focus()
    page.evaluate("location.hash = 'order=nearest&clients=20'")
    expect(rows).to_have_count(14)
    page.evaluate("location.hash = 'clients=7'")
    expect(rows).to_have_count(7)
    page.keyboard.press("Enter")
    expect(page.locator("#detail h2")).to_have_text("BIG3 in GUARSEED")
    page.keyboard.press("Escape")
    expect(rows.filter(has_text="BIG3")).to_be_focused()


@pytest.mark.parametrize(
    "address", ["commodity=TIN", "order=oddest&tab=constructor", "final=soon", "in=TIN&client=%00", "alert=..%2F"]
)
def test_a_bad_address_leaves_the_rest_of_the_board(browser, console, address):
    with open_page(f"{console.url}#{address}", browser) as page:
        expect(page.locator(".problem, .note").first).to_be_visible()
        expect(page.locator(".commodity")).to_have_count(2)
        expect(page.locator(".funds")).to_have_count(2)
        expect(page.locator("#status")).to_have_text("Final")
