import datetime as dt
import json
import re
import signal
import socket
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from msgspec import structs

from slabwatch.console.access import Access
from slabwatch.console.banners import as_seen_by
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import Alert, Remedy
from slabwatch.desk.source.saved import FolderReader
from slabwatch.engine.checks.catalog import CHECK_NAMED
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import UsageError
from support.console import TOKENS, Client, console_on, every_route, until_the_board
from support.desk import BLOCKS, DAY, EXPIRY, first_day, invoke, run_folder, second_day
from support.servers import slabwatch

# Others' codes, and the amounts and totals that would give them away.
NOT_FOR_CM1 = ("CM2", "TM9", "SECRET", "HEDGER", "1550000.00", "2247500", "9999999", "11578500")
NOT_FOR_TM1 = (*NOT_FOR_CM1, "TM2", '"007"', "TWIN", "4991000", "9331000", "5000000", "3565000")


def test_nothing_is_served_without_a_token(guarded):
    paths = [path for _, path, _ in every_route()] + ["/", "/metrics", "/api/events", "/openapi.json", "/nowhere"]
    assert {Client(guarded.url).fetch(path)[0] for path in paths} == {401}
    for token in ("for-everyon", "FOR-EVERYONE"):
        assert replace(guarded, token=token).fetch("/api/overview")[0] == 401
    assert Client(guarded.url).fetch("/healthz")[0] == guarded.fetch("/")[0] == 200
    assert b"slabwatch_" in guarded.fetch("/metrics")[1]


def everything_seen_by(client):
    seen = [client.get(path, **query) for _, path, query in every_route()]
    seen += [client.get("/api/search", q=text) for text in ("SECRET", "cm", "t", "0")]
    seen += [client.get("/api/exposures", order="nearest"), client.get("/api/exposures", level="member")]
    for report in client.get(f"/api/finals/{DAY}/reports")["items"]:
        seen.append(client.fetch(f"/api/finals/{DAY}/reports/{report['name']}")[1].decode())
    with client.stream() as events:
        beginning = until_the_board(events)[1].split("_")[0]
    with client.stream(beginning) as events:
        seen += [data for _, _, data in until_the_board(events)[0]]
        seen.append(next(events)[2])
    seen.append(client.fetch("/api/letter", client="ABC")[1].decode())
    return re.sub(r'"(read_at|worked_out_at|now|sign_out_cookie)": [^,]+', "", json.dumps(seen))


@pytest.mark.parametrize(("token", "secrets"), [("for-cm1", NOT_FOR_CM1), ("for-tm1", NOT_FOR_TM1)])
def test_a_members_token_sees_only_its_rows_on_every_route(guarded, token, secrets):
    whole, own = everything_seen_by(guarded), everything_seen_by(replace(guarded, token=token))
    assert [secret for secret in secrets if secret not in whole] == []
    assert [secret for secret in secrets if secret in own] == []
    assert "620000.00" in own


def test_a_member_is_refused_what_is_not_its_own(guarded):
    cm1, tm1 = replace(guarded, token="for-cm1"), replace(guarded, token="for-tm1")
    trade = {"symbol": "GUARSEED10", "expiry": EXPIRY, "buy": 1}
    bare = [(path, {}) for path in ("/api/explain", "/api/reduce", "/api/letter", "/api/limits/explain")]
    for path, query in [*bare, ("/api/history", {"commodity": "JEERA"}), ("/api/what-if", trade)]:
        cm1.get(path, 403, cm="CM2", tm="TM9", client="SECRET", **query)
        tm1.get(path, 403, tm="TM2", client="007", **query)
        known, unknown = (cm1.get(path, 404, client=code, **query)["error"] for code in ("SECRET", "NOBODY"))
        assert known == unknown.replace("NOBODY", "SECRET")
    tm1.get("/api/explain", 403, cm="CM1")
    cm1.get("/api/exposures", 403, cm="CM2")
    cm1.get("/api/forecast", 403, cm="CM2")
    tm1.get("/api/reduce", 403, cm="CM1")
    cm1.get("/metrics", 403)
    tm1.get(f"/api/finals/{DAY}/reports/CM1_CM_Con_Margin_22122026.csv", 404)
    assert cm1.get("/api/explain", client="TWIN")["tm"] == "TM2"
    assert [client.get("/api/overview")["amount"] for client in (cm1, tm1)] == [BLOCKS["CM1"], "775000.00"]


def test_rejects_and_warnings_name_nobody_to_a_member(tmp_path):
    refused = second_day()[-1] | {"symbol": "SECRET"}
    unquoted = second_day()[-1] | {"symbol": "BARLEYJPR", "date": "2026-12-21"}
    out = run_folder(tmp_path, [unquoted, *first_day(), *second_day(), refused], "--live", "--accept", "stale-quotes")
    (tmp_path / "tokens.toml").write_text(TOKENS)
    with console_on(FolderReader(out), "all", tmp_path / "tokens.toml") as everyone:
        board, own = everyone.get("/api/overview"), replace(everyone, token="for-cm1").get("/api/overview")
        listed = replace(everyone, token="for-cm1").get("/api/alerts/rejects")["items"]
    assert "SECRET" in str(board["alerts"])
    assert board["last_close"]["warnings"] and not own["last_close"]["warnings"]
    assert own["alerts"][0]["code"] == "rejects"
    assert "SECRET" not in str(own)
    assert (own["alerts"][0]["command"], own["alerts"][0]["listed"], listed) == (None, 0, [])
    assert "CM2" not in str(own)


def test_no_alert_tells_a_member_more_than_is_listed_for_it():
    names, remedy = [*CHECK_NAMED, "stale-prices", "close-refused", "watcher-problem", "new"], Remedy("Ask CM2.", "CM2")
    told = {code: as_seen_by(Scope("CM1"), Alert(code, "warning", "3 of CM2", ["CM2"], remedy)) for code in names}
    assert [code for code, alert in told.items() if alert.examples] == ["unclosed", "stale-prices"]
    assert [code for code, alert in told.items() if "CM2" in str(alert.remedy)] == []
    assert [code for code in ("rejects", "conflicts", "late", "devolved", "new") if "3" in told[code].message] == []


def test_a_finals_notes_about_other_members_stay_with_the_operator(folder):
    notes = {"accepted": ["stale-quotes", "conflicts"], "not_covered": ["TIN", "JEERA: client"], "warnings": ["CM2"]}
    final = structs.replace(Folder(folder).final(dt.date.fromisoformat(DAY)), **notes)
    own = Scope("CM1").part_of(final, held=["JEERA"])
    assert (own.accepted, own.not_covered, own.warnings) == (["stale-quotes"], ["JEERA: client"], [])


def test_with_no_token_only_a_loopback_name_is_answered(console):
    hosts = {"localhost:80": 200, "[::1]:80": 200, "rebound.example": 403, "127.0.0.1.example": 403}
    assert {host: console.fetch("/api/overview", headers={"Host": host})[0] for host in hosts} == hosts
    assert "default-src 'none'" in console.fetch("/")[2]["Content-Security-Policy"]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "console.example"])
def test_any_other_address_needs_a_token(host):
    with pytest.raises(UsageError, match="needs a token"):
        Access(host)
    assert Access(host, "token").holder_of(None) is None


@pytest.mark.parametrize(
    "content",
    [
        '[[tokens]]\ntoken = "hunter2"\nmember = "CM1"',
        '[[tokens]]\ntoken = "hunter2"\ncm = ""',
        '[[tokens]]\ntoken = "hunter2"\n[[tokens]]\ntoken = "hunter2"\ncm = "CM1"',
        '[[tokens]]\ntoken = ""',
        '[[tokens]]\ntoken = "hunter2"\noperator = true',
        '[[tokens]]\ntoken = "hunter2"\noperator = true\nname = "Asha"\ncm = "CM1"',
        'hunter2 = "CM1"',
        "token = hunter2",
        "tokens = []",
    ],
)
def test_a_faulty_tokens_file_is_refused_and_never_quoted(folder, tmp_path, content):
    (tmp_path / "tokens.toml").write_text(content)
    refusal = invoke("console", "--from", folder, "--tokens", tmp_path / "tokens.toml", status=2).stderr
    assert "token" in refusal
    assert "hunter2" not in refusal


def test_the_command_logs_no_secret_and_stops_with_a_stream_open(folder, spawn):
    flags = ("--from", folder, "--port", 0, "--log-format", "json")
    child = spawn("console", *flags, env={"SLABWATCH_CONSOLE_TOKEN": "hunter2"})
    client = replace(Client.of(child), token="hunter2")
    with socket.create_connection(("127.0.0.1", urlsplit(client.url).port)) as malformed:
        malformed.sendall(b"GET / HTTP/1.1\r\nAuthorization : Bearer hunter2\r\n\r\n")
        assert b" 400 " in malformed.recv(100)
    with client.stream() as events:
        until_the_board(events)
        child.send_signal(signal.SIGTERM)
        assert child.wait(10) == 0
    assert "hunter2" not in child.output
    assert [json.loads(line)["level"] for line in child.output.splitlines()] == ["info"]


def test_a_port_that_is_taken(console, folder):
    taken = slabwatch("console", "--from", folder, "--port", urlsplit(console.url).port, check=False)
    assert (taken.returncode, "Try another --port" in taken.stderr) == (1, True)
