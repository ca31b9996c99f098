"""Position limits and groups, in the API and on the page. Gold's limit is 5,000 lots."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from support.browser import open_page
from support.closed_days import closing_quote, position
from support.desk import DAY, answer, run_folder

EXPIRY = "2027-02-05"
FAMILY = {("CM1", "TM1", "ABC"): 1700, ("CM1", "TM2", "AUNT"): 1700, ("CM2", "TM9", "SECRET"): 1700}
OTHERS = {("CM1", "TM1", "NEAR"): -4600, ("CM2", "TM9", "OVER"): -5150}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    accounts = [dict(zip(("cm", "tm", "client"), codes, strict=True)) for codes in FAMILY]
    members = [{"type": "group_member", "date": DAY, "group": "FAMILY", "account": each} for each in accounts]
    held = [position(account, "GOLD", lots, EXPIRY, DAY) for account, lots in (FAMILY | OTHERS).items()]
    messages = [closing_quote("GOLD", "135000", 40_000, EXPIRY, DAY), *members, *held]
    return run_folder(tmp_path_factory.mktemp("limits"), messages, rules="mcxccl")


def holders(listing):
    return [(row["group"] or row["client"] or row["tm"], row["position"]) for row in listing["rows"]]


def test_the_api_gives_the_commands_rows(console, folder):
    listing = console.get("/api/limits")
    assert listing["rows"] == answer("limits", "--from", folder)["rows"]
    assert holders(listing) == [("OVER", "5150"), ("FAMILY", "5100"), ("NEAR", "4600")]
    assert holders(console.get("/api/limits", limit=1, offset=1)) == [("FAMILY", "5100")]


@pytest.mark.parametrize(("token", "own_part"), [("for-cm1", "3400"), ("for-tm1", "1700")])
def test_a_member_sees_only_its_own_part_of_a_group(guarded, token, own_part):
    member = replace(guarded, token=token)
    seen = [
        member.get("/api/limits", above=0),
        member.get("/api/limits"),
        member.get("/api/groups"),
        member.get("/api/groups", group="FAMILY"),
        member.get("/api/limits/explain", client="ABC"),
        member.get("/api/limits/explain", tm="TM1"),
        member.get("/api/explain", client="ABC"),
        member.get("/api/what-if", client="ABC", symbol="GOLD", expiry=EXPIRY, buy=1),
    ]
    assert ("FAMILY", own_part) in holders(seen[0])
    assert re.findall(r"SECRET|OVER|CM2|\b5,?10[01]\b", str(seen)) == []
    assert member.get("/api/overview")["breaches"] == 0
    for path in ("/api/limits", "/api/groups", "/api/limits/explain"):
        member.get(path, 403, cm="CM2", tm="TM9")


def test_a_breach_leads_to_its_group_and_on_to_a_client(browser, console):
    with open_page(console.url, browser) as page:
        page.get_by_role("link", name="Limits 2 over").click()
        expect(page.locator("#uses .use")).to_contain_text(["150 GOLD lots to cut", "5,100 of 5,000 KGS", "92"])
        expect(page.locator("#groups .group")).to_contain_text(["3 accounts"])
        page.locator("#uses .use", has_text="FAMILY").click()
        page.get_by_role("link", name="CM1/TM2/AUNT").click()
        expect(page.locator("#extras .use")).to_contain_text(["1,700 of 5,000", "Breach"])
        page.keyboard.press("Escape")
        page.get_by_role("link", name="From 10%").click()
        page.locator("#uses .use", has_text="trading member").first.click()
        expect(page.locator("#steps")).to_contain_text("The limit is the higher of")
