"""Signing in and out, wrong tokens, and TLS."""

import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from slabwatch.console import sessions, throttle
from slabwatch.console.access import Holder
from slabwatch.console.tls import server_context
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.saved import FolderReader
from slabwatch.schemas.errors import UsageError
from support.browser import open_page, sign_in
from support.console import TOKENS, Client, console_for_members, console_on, until_the_board
from support.desk import SCRIPT
from support.tls_proxy import certificate_in, tls_proxy

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
MORE_TOKENS = f'{TOKENS}\n[[tokens]]\ntoken = "for-cm2"\ncm = "CM2"\n[[tokens]]\ntoken = "misspelt"\ncm = "CM01"\n'


@pytest.fixture(scope="module")
def members(folder):
    with console_for_members(folder, MORE_TOKENS) as client:
        yield Client(client.url)


def cookie_for(client, token, **headers):
    status, _, answered = client.fetch("/sign-in", method="POST", body=f"token={token}", headers=FORM | headers)
    cookie, *attributes = answered["Set-Cookie"].split("; ")
    assert (status, token in cookie, {"HttpOnly", "SameSite=Strict"} <= set(attributes)) == (303, False, True)
    return {"Cookie": cookie}


def test_signing_out_ends_that_session_and_its_streams_alone(members):
    first, second = cookie_for(members, "for-cm1"), cookie_for(members, "for-cm1")
    with members.stream(headers=first) as events:
        until_the_board(events)
        members.fetch("/sign-out", method="POST", headers=first)
        assert [kind for kind, _, _ in events][-1] == "signed_out"
    members.get("/api/overview", 401, headers=first)
    assert members.get("/api/overview", headers=second)["cm"] == "CM1"
    cookie_for(members, "for-cm2", **second)
    members.get("/api/overview", 401, headers=second)


def test_a_session_has_an_end(monkeypatch):
    held, now = sessions.Sessions(on_revoked=lambda: None), time.time()
    session_id = held.begin(Holder(Scope("CM1")))
    session = held.find(session_id)
    monkeypatch.setattr(sessions.time, "time", lambda: now + 19 * 3600)
    assert (session.is_open, held.find(session_id)) == (False, None)


def test_signing_out_in_one_tab_signs_out_the_other(browser, members):
    with open_page(members.url, browser) as first:
        sign_in(first, "for-cm2")
        expect(first.locator("#day")).to_contain_text("only CM2")
        second = first.context.new_page()
        second.goto(members.url)
        second.get_by_role("button", name="Sign out").click()
        sign_in(second, "for-tm1")
        expect(second.locator("#clients .code")).to_have_text(["ABC", SCRIPT])
        expect(second.locator("#blocks")).to_be_hidden()
        expect(first.get_by_label("Token")).to_be_visible()
        second.locator(".final").first.click()
        expect(second.locator(".report .link")).to_have_text(
            ["final_only_CM1_TM1.json", "client_margins_only_CM1_TM1.csv", "TM1_Client_Con_Margin_22122026.csv"]
        )


def test_behind_a_tls_proxy_signing_out_leaves_nothing_even_with_the_network_cut(browser, members, tmp_path):
    with (
        tls_proxy(members.url, tmp_path) as url,
        open_page(f"{url}#q=abc&in=GUARSEED&client=ABC", browser, ignore_https_errors=True) as page,
    ):
        sign_in(page, "for-cm1")
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Its letter").click()
        expect(opened.value.locator("h1")).to_contain_text("ABC")
        assert [cookie["secure"] for cookie in page.context.cookies()] == [True]
        page.get_by_role("button", name="Sign out").click()
        opened.value.reload()
        for tab in (page, opened.value):
            expect(tab.get_by_label("Token")).to_be_visible()
            assert tab.url in (url, f"{url}sign-in")

        sign_in(page, "for-cm1")
        expect(page.locator("#status")).to_have_text("Final")
        [session] = ({"Cookie": f"{each['name']}={each['value']}"} for each in page.context.cookies())
        page.route("**/sign-out", lambda route: route.fulfill(status=502, body="Cut off"))
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("body")).to_have_text("Cut off")
        page.goto(url)
        expect(page.get_by_label("Token")).to_be_visible()
        members.get("/api/overview", 401, headers=session)


def test_a_shared_link_survives_a_wrong_token_and_a_second_console(browser, members, guarded):
    with open_page(f"{members.url}#in=GUARSEED&client=ABC", browser) as page:
        sign_in(page, "guess")
        expect(page.get_by_role("alert")).to_have_text("That token is not known here.")
        sign_in(page, "for-cm1")
        expect(page.locator("#detail h2")).to_have_text("ABC in GUARSEED")
        other = page.context.new_page()
        other.goto(guarded.url)
        sign_in(other, "for-tm1")
        other.get_by_role("button", name="Sign out").click()
        expect(other.get_by_label("Token")).to_be_visible()
        page.reload()
        expect(page.locator("#day")).to_contain_text("only CM1")


def test_a_member_in_no_book_is_told_so(browser, members):
    assert replace(members, token="for-tm1").alerts() == []
    with open_page(members.url, browser) as page:
        sign_in(page, "misspelt")
        expect(page.locator("[data-code=unknown-member]")).to_contain_text("The member CM01 is unknown")
        expect(page.locator("#blocks")).to_have_text("This member is unknown.")
        expect(page.locator("#totals")).not_to_contain_text("Nothing is blocked")


def test_wrong_tokens_wait_and_so_does_a_right_one_behind_them(monkeypatch):
    waits, slow = [], throttle.Throttle()

    async def wait(seconds):
        waits.append(seconds)

    def hold(address, wrong):
        with pytest.raises(StopIteration):
            slow.hold(address, wrong).send(None)

    monkeypatch.setattr(throttle, "asyncio", SimpleNamespace(sleep=wait))
    monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: 1000.0))
    for wrong in [True] * 7 + [False] + [True] * 9:
        hold("guesser", wrong)
    hold("another", False)
    assert waits == [1, 2, 2, *range(3, 12)]
    with pytest.raises(throttle.ThrottledError):
        hold("guesser", False)


def test_the_form_and_the_header_share_the_limit(folder, monkeypatch):
    monkeypatch.setattr(throttle, "LONGEST_WAIT_SECONDS", -1)
    monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: 10_000.0))
    with console_on(FolderReader(folder), "right") as client:
        replace(client, token="wrong").get("/api/overview", 401)
        status, body, headers = client.fetch("/sign-in", method="POST", body="token=right", headers=FORM)
    assert (status, b"Too many wrong tokens" in body, headers["Retry-After"]) == (429, True, "10")


def test_https_is_served_with_a_certificate(browser, folder, tmp_path):
    certificate, key = certificate_in(tmp_path)
    for mistake in ((certificate, None), (key, certificate), (None, key)):
        with pytest.raises(UsageError, match="certificate"):
            server_context(*mistake)
    with (
        console_on(FolderReader(folder), "right", tls=server_context(certificate, key)) as client,
        open_page(client.url, browser, ignore_https_errors=True) as page,
    ):
        sign_in(page, "right")
        expect(page.locator("#status")).to_have_text("Final")
        assert (page.url[:6], [cookie["secure"] for cookie in page.context.cookies()]) == ("https:", [True])
