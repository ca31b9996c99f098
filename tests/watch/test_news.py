"""Who is told what, and how a message survives."""

import base64
import datetime as dt
import email
import email.policy
import errno
import json
import logging
import threading
import time

from aiosmtpd.controller import Controller

from slabwatch.demo.servers import free_port
from slabwatch.margin.loading import load_rulebook
from slabwatch.watch.news import outbox
from slabwatch.watch.news.courier import Courier
from slabwatch.watch.news.letters import of_rules
from slabwatch.watch.settings import Recipient
from support import gold
from support.desk import invoke
from support.guar import MONDAY, TUESDAY
from support.guar_files import TRADES, collateral, positions, prices, trade
from support.servers import eventually
from support.watching import DEADLINE, land, moment

STATEMENT = "Date,CM,TM,Client Code,Concentration Margin"


def until(condition):
    return eventually(condition, DEADLINE)


def first_night(watching, **settings):
    watching.now = moment(MONDAY, "20:00")
    land(watching.inbox / "prices.csv", *prices(MONDAY))
    land(watching.inbox / "funds.csv", *collateral(MONDAY, 1))
    land(watching.inbox / "net.csv", *positions(MONDAY, MINE=2100), *positions(MONDAY, "T2", **{"<b>X": 2200})[1:])
    watching.start(**settings)
    until(lambda: watching.final(MONDAY))


def test_a_member_hears_of_nothing_else(watching, hook):
    land(watching.inbox / "bad.csv", *positions(MONDAY, "T2", X="many"))
    land(watching.inbox / "statement.csv", STATEMENT, f"{MONDAY},CM1,T1,MINE,150000", f"{MONDAY},CM1,T2,<b>X,5")
    recipients = (
        Recipient(hook.url()),
        Recipient(hook.url("T1"), tm="T1"),
        Recipient(hook.url("slabs"), about=("slab",)),
    )
    first_night(watching, recipients=recipients)
    until(lambda: {title.partition(":")[0] for title in hook.titles()} >= {"reconcile", "refused", "shortfall", "slab"})
    watching.stop()
    assert hook.titles(path="T1") == [f"final: NCDEX {MONDAY}, Rs 1.5 lakh", f"slab: NCDEX {MONDAY}"]
    [final] = hook.messages("final", "T1")
    reports = {each["filename"]: base64.b64decode(each["base64"]).decode() for each in final["attachments"]}
    assert sorted(reports) == ["T1_Client_Con_Margin_01062026.csv", "client_margins_only_T1.csv"]
    assert not [secret for secret in ("T2", "<b>X", "4,50,000") if secret in str([hook.messages(path="T1"), reports])]
    assert hook.titles(path="slabs") == [f"slab: NCDEX {MONDAY}"]
    assert "we have Rs 3,00,000.00, and the statement has Rs 5.00" in hook.messages("reconcile")[0]["message"]


def test_a_client_that_is_short_is_told_of_to_its_own_member(watching, hook):
    rows = [f"{MONDAY},CM1,{client},{amount}" for client, amount in (("T1,MINE", 50_000), ("T2,<b>X", 0))]
    land(watching.inbox / "clients.csv", "Date,CM,TM,Client,Collateral", *rows)
    first_night(watching, recipients=(Recipient(hook.url(), tm="T1"),))
    assert until(lambda: hook.messages("shortfall"))[0]["message"] == (
        "Client CM1/T1/MINE is short by Rs 1 lakh of its margin of Rs 1.5 lakh. Collect it by 2026-06-03."
    )


def test_hovering_gives_one_message_and_a_burst_one_digest(watching, hook):
    first_night(watching)
    watching.now = moment(TUESDAY)
    burst = [trade(TUESDAY, f"burst{number}", f"C{number}", 2001) for number in range(5)]
    with (watching.inbox / "fills.csv").open("w") as fills:
        print(TRADES, *burst, sep="\n", file=fills, flush=True)
        until(lambda: hook.messages(f"slab: NCDEX {TUESDAY}"))
        for number in range(4):
            print(trade(TUESDAY, number, "C0", 2 if number % 2 else -2), file=fills, flush=True)
            time.sleep(0.6)
    watching.stop()
    [digest] = hook.messages(f"slab: NCDEX {TUESDAY}")
    assert [f"CM1/T1/C{number} is in slab 1" in digest["message"] for number in range(5)] == [True] * 5


def test_a_breach_is_told_even_if_it_is_undone_at_once(watching, hook):
    watching.now = moment(gold.MONDAY)
    messages = [gold.quote(closing=False), gold.trade("over", 6000, buy="A"), gold.trade("back", 6000, sell="A")]
    land(watching.inbox / "day.jsonl", *map(json.dumps, messages))
    watching.start(rules="mcxccl")
    assert "client CM1/CM1/A went over its limit: 6,000 KGS" in until(lambda: hook.messages("limit"))[0]["message"]


def test_a_failed_send_is_tried_again_across_a_restart_and_holds_up_no_close(watching, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.is_down = True
    address = hook.url().replace("//", "//user:OLD-SECRET@")
    first_night(watching, recipients=(Recipient(address),))
    until(lambda: hook.refused > 3 and watching.status().problems)
    watching.stop()
    kept = [path.read_bytes() for path in watching.out.rglob("*") if path.is_file()]
    assert watching.status().undelivered and "SECRET" not in f"{caplog.text}{kept}"
    hook.is_down = False
    watching.start(recipients=(Recipient(address.replace("OLD", "NEW")),))
    until(lambda: hook.messages() and not watching.status().undelivered)
    watching.start(recipients=(Recipient(address),))
    watching.stop()
    assert sorted(title.partition(":")[0] for title in hook.titles()) == ["final", "shortfall", "slab"]


def test_a_full_disk_does_not_end_the_deliveries(tmp_path, hook, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    courier, stop = Courier(Recipient(hook.url()), 1), threading.Event()
    waiting = outbox.Outbox(tmp_path, [courier.audience], 0)
    waiting.tell(outbox.News("refused", dt.date(2026, 6, 1), name, lambda _: outbox.Letter(["Late"])) for name in "ab")
    monkeypatch.setattr(outbox, "write_whole", refuse)
    stop.set()
    courier.keep_delivering(waiting, tmp_path, "NCDEX", 0, stop)
    assert (len(hook.messages("refused")), waiting.waiting()) == (2, [])


def test_mail_through_a_real_server(watching, tmp_path):
    class Mailbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(mailbox := Mailbox(), "127.0.0.1", free_port(), ready_timeout=DEADLINE)
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=watch@example.com&to=desk@example.com"
        settings = land(tmp_path / "settings.toml", "[[notify]]", f"url = {json.dumps(url)}")
        invoke("watch", "--config", settings, "--test-notify")
        first_night(watching, recipients=(Recipient(url, about=("final",)),))
        test, final = until(lambda: len(mailbox) == 2 and mailbox)
    finally:
        server.stop()
    assert (test["Subject"], final["Subject"]) == ("test: slabwatch", f"final: NCDEX {MONDAY}, Rs 9 lakh")
    assert final.get_body(("html",)) is None and "CM1/T2/<b>X" in final.get_body().get_content()
    assert "client_margins.csv" in [each.get_filename() for each in final.iter_attachments()]
    assert (
        "Nothing could be sent to recipient 1 (mailto)"
        in invoke("watch", "--notify", url, "--test-notify", status=1).stderr
    )


def test_a_wrong_recipient_is_refused_without_its_address(tmp_path):
    for table in (
        'url = "nothing://SECRET"',
        'url = "json://SECRET"\nabout = ["gossip"]',
        'url = "json://SECRET"\nTM = "1"',
    ):
        settings = land(tmp_path / "settings.toml", "[[notify]]", table)
        assert "SECRET" not in invoke("watch", "--config", settings, "--test-notify", status=2).stderr


def test_rules_are_told_of_a_week_before_they_expire():
    def told(rules, day):
        return [news.subject for news in of_rules(load_rulebook(rules), day)]

    assert told("mcxccl", dt.date(2026, 6, 18)) == told("nccl", dt.date(2027, 1, 4)) == []
    assert told("mcxccl", dt.date(2026, 6, 19)) == ["expire on 2026-06-29"]
    assert told("mcxccl", dt.date(2026, 6, 29)) == ["expired on 2026-06-29"]
