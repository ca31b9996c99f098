"""The forecast, the lots to cut and the letter, in the API and on the page."""

from dataclasses import replace

from playwright.sync_api import expect

from support.browser import open_page, sign_in
from support.desk import SCRIPT, answer


def test_the_api_gives_the_commands_answers(console, folder):
    moves = ["-5", "GUARSEED=10"]
    ahead = console.get("/api/forecast", days=30, expiring="drop", price_move=moves)
    flags = ("--days", 30, "--expiring", "drop", *(f"--price-move={move}" for move in moves))
    assert ahead.pop("worked_out_at")
    assert ahead == answer("forecast", *flags, "--from", folder)
    assert console.get("/api/reduce", client="007", to_slab=1) == answer(
        "reduce", "--client", "007", "--to-slab", 1, "--from", folder
    )


def test_one_forecast_serves_every_token_with_its_own_rows(guarded):
    whole, cm1, tm1 = (
        replace(guarded, token=each).get("/api/forecast") for each in (guarded.token, "for-cm1", "for-tm1")
    )
    assert whole["worked_out_at"] == cm1["worked_out_at"] == tm1["worked_out_at"]
    assert [[block["cm"] for block in each["days"][0]["blocks"]] for each in (whole, cm1, tm1)] == [
        ["CM1", "CM2"],
        ["CM1"],
        [],
    ]


def test_the_forecast_charts_the_block_against_collateral_and_takes_a_price_move(page):
    page.get_by_role("link", name="Forecast").click()
    expect(page.locator(".column b .exact")).to_have_text(["₹93,31,000.00"] * 5)
    expect(page.locator(".column i.short")).to_have_count(5)
    page.get_by_label("Price move").first.fill("GUARSEED = -50")
    page.keyboard.press("Enter")
    expect(page.locator(".column b .exact")).to_have_text(["₹46,65,500.00"] * 5)
    expect(page.locator(".column i.short")).to_have_count(0)
    expect(page.locator(".ahead li")).to_contain_text(["Prices move by -50% in GUARSEED"])
    page.get_by_role("link", name="CM2").press("Enter")
    expect(page.locator(".column b .exact")).to_have_text(["₹11,23,750.00"] * 5)
    expect(page.get_by_role("link", name="CM2")).to_be_focused()
    page.get_by_label("Closes").fill("many")
    page.keyboard.press("Enter")
    expect(page.locator("#days-ahead")).to_contain_text("“Closes” is 'many'. Expected a whole number from 1 to")


def test_a_trading_member_sees_its_charges_ahead_and_its_clients_cuts_and_letter(browser, guarded):
    with open_page(f"{guarded.url}#tab=forecast", browser) as page:
        sign_in(page, "for-tm1")
        expect(page.locator(".column b .exact")).to_have_text(["₹7,75,000.00"] * 5)
        page.get_by_role("link", name="Board").click()
        page.locator("#clients .standing", has_text="script").click()
        cuts = page.locator("#extras section", has_text="Lots to cut").locator("table").last.locator("td")
        expect(cuts).to_have_text(["GUARSEED10 2027-01-20", "2,100", "buy", "100", "106"])
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Its letter").click()
        expect(opened.value.locator("h1")).to_have_text(f"Concentration margin of {SCRIPT}")
        expect(opened.value.locator("td.figure").first).to_have_css("text-align", "right")
