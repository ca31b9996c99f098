import json
import re

import jsonschema
import pytest

from slabwatch.console.openapi import document
from slabwatch.desk.source.saved import FolderReader
from support.console import console_on, every_route, until_the_board
from support.desk import BLOCKS, CHARGES, DAY, EXPIRY, FIRST_DAY, GUAR, answer, codes, first_day, run_folder
from support.servers import eventually


def test_the_openapi_file_is_current(console):
    assert console.fetch("/openapi.json")[1] == document(), "Run `python -m slabwatch.console.openapi`."


@pytest.mark.parametrize(("pattern", "path", "query"), every_route())
def test_answers_fit_the_openapi_file(console, pattern, path, query):
    described = console.get("/openapi.json")
    operation = described["paths"][pattern]["get"]
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    jsonschema.validate(console.get(path, **query), {**schema, "components": described["components"]})
    required = {each["name"] for each in operation["parameters"] if each["required"] and each["in"] == "query"}
    assert required <= set(query) <= {each["name"] for each in operation["parameters"]}


def test_the_board(console):
    board = console.get("/api/overview")
    assert (board["status"], board["amount"], board["change"]) == ("final", "11578500.00", "11454500.00")
    assert [(c["commodity"], c["eligibility"]["because"], c["charged"]) for c in board["commodities"]] == [
        ("GUARSEED", "threshold", 6),
        ("JEERA", "below", 0),
    ]


def test_the_api_and_the_commands_give_the_same_answers(console, folder):
    assert console.get("/api/explain", client="007") == answer("explain", "--client", "007", "--from", folder)
    supposed = console.get("/api/what-if", client="007", symbol="GUARSEED10", expiry=EXPIRY, sell=5, price_move="2.5")
    assert supposed == answer("what-if", "--client", "007", *GUAR, "--sell", 5, "--price-move", "2.5", "--from", folder)


@pytest.mark.parametrize("path", ["/api/exposures", "/api/crossings", "/api/blocks", "/api/finals"])
def test_pages_add_up_to_the_whole(console, path):
    items, offset = [], 0
    while offset is not None:
        page = console.get(path, limit=1, offset=offset)
        items, offset = items + page["items"], page["next_offset"]
    assert len(items) > 1
    assert items == console.get(path)["items"]


def test_search_takes_text_as_text(console):
    def found(text):
        return [row["client"] or row["cm"] for row in console.get("/api/search", q=text)["items"]]

    assert found("twin") == ["TWIN", "TWIN"]
    assert found("tm9/tw") == ["TWIN"]
    assert found("cm1") == ["CM1"]
    assert found("(1)</") == ["<script>alert(1)</script>"]
    assert found(".*") == found("[") == []


def test_shortfalls_come_first(console):
    funds = [(each["cm"], each["block"], each["shortfall"]) for each in console.get("/api/blocks")["items"]]
    assert funds == [("CM1", BLOCKS["CM1"], "4331000.00"), ("CM2", BLOCKS["CM2"], "0.00")]


def test_collateral_that_came_after_the_close_stands(tmp_path):
    withdrawn = {"type": "collateral", "date": DAY, "cm": "CM1", "amount": "100000"}
    with console_on(FolderReader(run_folder(tmp_path, [*first_day(), withdrawn]))) as console:
        assert console.get("/api/blocks")["items"][0]["shortfall"] == "24000.00"


def test_the_days_amount(console):
    history = console.get("/api/history", commodity="GUARSEED", client="ABC")
    assert (history["opening_amount"], history["points"][-1]["amount"]) == ("124000.00", "620000.00")


def test_finals_and_reports_are_those_of_the_folder(console, folder):
    for day in (FIRST_DAY, DAY):
        assert console.get(f"/api/finals/{day}") == json.loads((folder / day / "final.json").read_text())
        files = {
            path.name: path.read_bytes()
            for path in (folder / day).rglob("*.csv")
            if not re.search("limit|blocks", path.name)
        }
        names = [each["name"] for each in console.get(f"/api/finals/{day}/reports")["items"]]
        assert {name: console.fetch(f"/api/finals/{day}/reports/{name}")[1] for name in names} == files


@pytest.mark.parametrize(
    ("path", "query", "status"),
    [
        ("/api/exposures", {"limit": 0}, 400),
        ("/api/exposures", {"level": "boss"}, 400),
        ("/api/exposures", {"comodity": "GOLD"}, 400),
        ("/api/exposures", {"commodity": "TIN"}, 404),
        ("/api/explain", {}, 400),
        ("/api/explain", {"client": "TWIN"}, 400),
        ("/api/explain", {"cm": "CM1\tTM1"}, 400),
        ("/api/what-if", {"client": "ABC", "symbol": "GUARSEED10", "expiry": EXPIRY, "price": "1e999999"}, 400),
        ("/api/finals/soon", {}, 400),
        ("/api/finals/2026-01-01", {}, 404),
        (f"/api/finals/{DAY}/reports/..%2Fsnapshot", {}, 404),
        ("/static/..%2Fserver.py", {}, 404),
        ("/api/overview", {"method": "POST"}, 405),
    ],
)
def test_a_bad_request_gets_a_reason(console, path, query, status):
    assert console.get(path, status, **query)["error"]


@pytest.mark.parametrize(
    ("query", "error"),
    [
        ({"buy": "1.5"}, "`buy` is '1.5'. Expected a whole number from 0 to"),
        ({"expiry": "soon"}, "`expiry` is 'soon'. Expected a date such as"),
        ({"option": "call"}, "Expected one of CE, PE."),
        ({"client": ""}, "`client` is ''. Expected 1 to"),
        ({"sel": 1}, "There is no parameter 'sel' here. Did you mean sell?"),
        ({"price": "3,5"}, "Expected a plain number"),
    ],
)
def test_a_mistake_is_told_in_plain_words(console, query, error):
    asked = {"client": "ABC", "symbol": "GUARSEED10", "expiry": EXPIRY} | query
    assert error in console.get("/api/what-if", 400, **asked)["error"]
    assert console.get("/api/contracts", 400)["error"] == "Give `commodity` too."


def test_a_stream_resumes_after_any_event(console):
    with console.stream() as events:
        nothing, now = until_the_board(events)
    with console.stream(now.split("_")[0]) as events:
        whole, _ = until_the_board(events)
    assert nothing == []
    assert {codes(event): event["amount"] for _, _, event in whole if event["amount"] != "0.00"} == CHARGES
    with console.stream(whole[2][1]) as events:
        assert until_the_board(events)[0] == whole[3:]
    with console.stream(after=whole[0][1], crossings="true") as events:
        assert until_the_board(events)[0] == [each for each in whole[1:] if each[2]["reason"] != "amount"]
    with console.stream("from another console") as events:
        assert [kind for kind, _, _ in until_the_board(events)[0]] == ["gap"]


def test_a_newer_run_is_noticed_and_so_is_a_lost_folder(tmp_path):
    out = run_folder(tmp_path, first_day())
    with console_on(FolderReader(out)) as console:
        assert console.get("/api/overview")["date"] == FIRST_DAY
        run_folder(tmp_path)
        eventually(lambda: console.get("/api/overview")["date"] == DAY)
        out.rename(tmp_path / "moved")
        eventually(lambda: console.alerts() == ["unreachable"])
        assert console.get("/api/overview")["status"] == "stale"
        assert [console.fetch(path)[0] for path in ("/api/exposures", "/readyz", "/healthz")] == [503, 503, 200]
