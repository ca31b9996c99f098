"""A clerk's night in the browser, and who may ask the watcher for what."""

import contextlib
import json
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from slabwatch.console import forms
from slabwatch.desk.source.saved import FolderReader
from slabwatch.record import requests
from support.browser import open_page, sign_in
from support.console import Client, console_on
from support.desk import answer
from support.places import ROOT
from support.servers import eventually, slabwatch
from support.watching import Watching, Webhook, land, moment

BROKER = ROOT / "examples" / "broker"
MONDAY, TUESDAY = "2026-12-21", "2026-12-22"
TOKENS = """
[[tokens]]
token = "clerk"
name = "Asha"
operator = true

[[tokens]]
token = "reader"

[[tokens]]
token = "member"
cm = "50001"
tm = "60002"
"""
CIRCULAR = (BROKER / "circular.txt").read_text(encoding="utf-8").replace("Wednesday, December 30", "December 23")


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens.toml").write_text(TOKENS)
    return tmp_path / "tokens.toml"


def upload(page, *paths):
    page.get_by_label("Files to upload").set_input_files(paths)
    page.get_by_role("button", name="Upload", exact=True).click()
    expect(page.locator("#files")).to_contain_text(paths[-1].name)


def enter(page, title, label, **fields):
    page.locator("summary", has_text=title).click()
    form = page.get_by_role("form", name=label)
    for name, text in fields.items():
        form.locator(f"[name={name}]").fill(text)
    form.get_by_role("button").click()
    return form


def work_a_night(page, out, tmp_path):
    """From an empty folder. The figures are those of the broker's week in the manual."""
    sign_in(page, "clerk")
    expect(page.locator("#watcher")).to_have_text("Watching MCX")
    upload(page, *sorted((BROKER / MONDAY).iterdir()))
    expect(page.locator(".closed")).to_contain_text("21 Dec 2026 Final₹3.37 cr")
    expect(page.locator(".reconciled")).to_contain_text("Agrees")

    (tmp_path / "notes.csv").write_text("Client,Symbol,Expiry,Lots\nA101,GOLD,soon,many\n")
    upload(page, tmp_path / "notes.csv")
    expect(page.locator(".request").first).to_contain_text("Failed")

    upload(page, *(BROKER / TUESDAY).glob("Bhav*"))
    expect(page.locator(".refusal")).to_contain_text("The day has no positions or trades")
    expect(page.locator(".refusal")).not_to_contain_text("--accept")
    expect(page.locator("[data-code=close-refused]")).to_be_visible()
    page.get_by_label("Accept missing-input").check()
    page.get_by_label("Reason, for the record").fill("The <b>trade file</b> is late")
    page.get_by_role("button", name="Close in spite of it").click()
    expect(page.locator(".closed")).to_contain_text("closed in spite of missing-input")
    expect(page.locator(".request").first).to_contain_text(re.compile("DoneAsha.*The <b>trade file</b> is late"))
    author = answer("status", "--from", out)["last_close"]["author"]
    assert ("Asha" in str(author), "trade file</b> is late" in str(author)) == (True, True)

    upload(page, *sorted((BROKER / TUESDAY).glob("[MT]*")))
    expect(page.locator(".closed")).to_contain_text("₹7.56 cr")
    expect(page.locator(".reconciled").first).to_contain_text("J201")
    account = {"cm": "50001", "tm": "50001", "client": "J201"}
    enter(page, "A hedge code", "Hedge code", **account, commodity="gold", date=TUESDAY)
    expect(page.locator(".closed")).to_contain_text("₹4.93 cr")
    expect(page.locator(".reconciled").first).to_contain_text("Agrees")

    form = enter(page, "Collateral", "Collateral", **account | {"client": "A101"}, amount="much", date=TUESDAY)
    expect(form).to_contain_text("“Amount, ₹” is 'much'")
    form.get_by_label("Amount").fill("1,00,00,000")
    form.get_by_role("button").click()
    expect(page.locator(".call").first).to_contain_text("A101 DueShort")

    page.locator(".closed").click()
    with page.expect_download() as download:
        page.locator(".report", has_text="client_margins.csv").click()
    assert download.value.path().read_bytes() == (out / TUESDAY / "client_margins.csv").read_bytes()
    page.keyboard.press("Escape")

    (tmp_path / "circular.txt").write_text(CIRCULAR)
    page.locator("summary", has_text="A circular").click()
    form, asked = page.get_by_role("form", name="Circular"), len(requests.watch_status(out).handled)
    form.locator("[name=file]").set_input_files(tmp_path / "circular.txt")
    form.get_by_role("button", name="Show its effect").click()
    expect(form).to_contain_text(f"The close of {TUESDAY}, under these rules")
    assert (requests.pending(out), len(requests.watch_status(out).handled)) == ([], asked)
    for tick in form.get_by_role("checkbox").all():
        tick.check()
    form.get_by_role("button", name="Import it").click()
    expect(page.locator(".request").first).to_contain_text("Import a circularDone")
    assert json.loads((out / TUESDAY / "final.json").read_text())["rulebook"].endswith("@2026-12-23")
    assert "Asha" in str(answer("status", "--from", out)["last_close"]["author"])


def test_a_clerks_night_on_a_folder(browser, spawn, tokens, tmp_path):
    out = tmp_path / "out"
    console = Client.of(spawn("watch", "--out", out, "--rules", "mcxccl", "--console", "--port", 0, "--tokens", tokens))
    with open_page(f"{console.url}#tab=tonight", browser) as page:
        work_a_night(page, out, tmp_path)
    seen = replace(console, token="member").get("/api/tonight")
    assert (seen["watcher"]["files"], seen["watcher"]["handled"], seen["operator"]) == ([], [], None)


def test_a_clerks_night_on_kafka(browser, installation, spawn, tokens, tmp_path):
    out = tmp_path / "out"
    slabwatch("init", "--rules", "mcxccl", "--market-oi", "feed", installation=installation)
    spawn("worker", installation=installation).wait_for_output("is ready")
    flags = ("--out", out, "--send", "--console", "--port", 0, "--tokens", tokens)
    console = Client.of(spawn("watch", *flags, installation=installation))
    with open_page(f"{console.url}#tab=tonight", browser) as page:
        work_a_night(page, out, tmp_path)


@contextlib.contextmanager
def watched(tmp_path, tokens, now):
    with Webhook() as hook:
        watching = Watching(tmp_path, hook, rules="mcxccl")
        watching.now = now
        watching.start()
        try:
            eventually(watching.status)
            with console_on(FolderReader(watching.out), None, tokens, watched=watching.out) as console:
                yield watching, console
        finally:
            watching.stop()


def test_a_close_past_midnight_is_of_the_day_that_has_ended(browser, tokens, tmp_path):
    with (
        watched(tmp_path, tokens, moment(MONDAY, "23:50")) as (watching, console),
        open_page(f"{console.url}#tab=tonight", browser, timezone_id="America/Los_Angeles") as page,
    ):
        sign_in(page, "reader")
        expect(page.locator("#status")).to_have_text("No figures")
        expect(page.locator("#only-reading")).to_contain_text("operator's token")
        [prices], [held] = (BROKER / MONDAY).glob("Bhav*"), (BROKER / MONDAY).glob("Position*")
        land(watching.inbox / held.name, held.read_bytes())
        expect(page.locator(".night")).to_contain_text("21 Dec 2026 Trading")
        expect(page.locator(".night")).to_contain_text("The market shuts at 21 Dec 23:55:00 IST")
        watching.now = moment(TUESDAY, "00:20")
        expect(page.locator(".night")).to_contain_text("21 Dec 2026 Waiting")
        expect(page.locator(".night")).to_contain_text("Awaited: closing prices")
        land(watching.inbox / prices.name, prices.read_bytes())
        expect(page.locator(".closed")).to_contain_text("21 Dec 2026 Final")
        expect(page.locator(".closed")).to_contain_text("Blocked on 22 Dec 2026")
        expect(page.locator("#day")).to_contain_text("21 Dec 2026, applies to 22 Dec 2026")


def post(client, route, *parts, status=202, **headers):
    """Each part is a field's name and text, or else a file's name and bytes."""
    body = b""
    for name, content in parts:
        about = f'name="file"; filename="{name}"' if isinstance(content, bytes) else f'name="{name}"'
        content = content if isinstance(content, bytes) else content.encode()
        body += f"--cut\r\nContent-Disposition: form-data; {about}\r\n\r\n".encode() + content + b"\r\n"
    headers["Content-Type"] = "multipart/form-data; boundary=cut"
    found, answered, _ = client.fetch(
        f"/api/tonight/{route}", method="POST", body=body + b"--cut--\r\n", headers=headers
    )
    assert found == status, answered
    return json.loads(answered)


def test_only_an_operator_can_leave_a_request_and_only_a_small_one_under_a_plain_name(tokens, tmp_path, monkeypatch):
    content = bytes(range(256)) * 4096
    file = ("../../standing.json", content)
    with watched(tmp_path, tokens, moment(MONDAY)) as (watching, anybody):
        watching.stop()
        clerk, out = replace(anybody, token="clerk"), watching.out
        with console_on(FolderReader(out), watched=out) as on_loopback:
            for route in ("files", "hedge-code", "collateral", "acceptance", "circular", "circular/effect"):
                post(anybody, route, status=401)
                for client in (on_loopback, replace(anybody, token="reader"), replace(anybody, token="member")):
                    post(client, route, status=403, **{"Slabwatch-Request": "yes"})

        form = {"Content-Type": "application/x-www-form-urlencoded"}
        _, _, signed_in = anybody.fetch("/sign-in", method="POST", body="token=clerk", headers=form)
        cookie = {"Cookie": signed_in["Set-Cookie"].partition(";")[0]}
        post(anybody, "files", status=403, **cookie)
        post(anybody, "files", status=403, **cookie, **{"Slabwatch-Request": "yes", "Sec-Fetch-Site": "same-site"})

        post(clerk, "files", status=400)
        post(clerk, "files", ("a/day.csv", b"1"), ("b/day.csv", b"2"), status=400)
        post(clerk, "acceptance", ("date", MONDAY), ("cause", "gap"), ("reason", "  "), status=400)
        post(clerk, "acceptance", ("date", MONDAY), ("cause", "open-day"), ("reason", "Why not"), status=400)
        post(clerk, "collateral", ("date", MONDAY), ("cm", "50001"), ("amount", "-1"), status=400)
        post(clerk, "circular", ("circular.txt", b"Unseen"), status=400)
        post(clerk, "circular/effect", ("circular.txt", b"No circular"), status=400)
        with monkeypatch.context() as patch:
            patch.setattr(forms, "UPLOAD_BYTES", 1000)
            post(clerk, "files", ("large.csv", b"0" * 1001), status=413)
        assert requests.pending(out) == []

        left = post(anybody, "files", file, **cookie, **{"Slabwatch-Request": "yes"})
        [(request, [path])] = requests.waiting(out)
        assert (request.id, request.by, path.name, path.parent.name) == (left["id"], "Asha", "standing.json", "files")
        assert path.read_bytes() == content
        assert [each["id"] for each in clerk.get("/api/tonight")["waiting"]] == [left["id"]]
