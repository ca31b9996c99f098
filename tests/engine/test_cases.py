"""The worked cases, through `slabwatch run` and through the naive calculator."""

import csv
import datetime as dt
import json

import pytest

from slabwatch.margin.loading import load_rulebook
from support.cases import accept_flags, case_folders
from support.naive import finals_of, summary
from support.servers import slabwatch

CASES = case_folders()
each_case = pytest.mark.parametrize("name", CASES)


def read_case(name):
    case = json.loads((CASES[name] / "case.json").read_text())
    return case, [CASES[name] / file for file in case["files"]], [summary(final) for final in case["finals"]]


def messages_in(path):
    if path.suffix == ".jsonl":
        return [json.loads(line) for line in path.read_text().splitlines()]
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    return [bhavcopy_quote(row) if "Close" in row else closing_position(row) for row in rows]


def closing_position(row):
    account = {code: row.pop(code) for code in ("cm", "tm", "client")}
    return row | {"type": "position", "basis": "closing", "account": account, "lots": int(row["lots"])}


def bhavcopy_quote(row):
    return {
        "type": "quote",
        "date": str(dt.datetime.strptime(row["Date"], "%d %b %Y").date()),
        "symbol": row["Symbol"].strip(),
        "expiry": str(dt.datetime.strptime(row["Expiry Date"], "%d%b%Y").date()),
        "option": row["Option Type"].strip("- ") or None,
        "strike": row["Strike Price"],
        "price": row["Close"],
        "open_interest": int(row["Open Interest(Lots)"]),
        "closing": True,
    }


@each_case
def test_the_naive_calculator_gives_the_expected_finals(name):
    case, files, expected = read_case(name)
    messages = [message for file in files for message in messages_in(file)]
    assert finals_of(load_rulebook(case["rules"]), case["market_oi"], messages) == expected


@each_case
def test_run_gives_the_expected_finals(name, tmp_path):
    case, files, expected = read_case(name)
    flags = accept_flags(name)
    slabwatch("run", *files, *flags, "--rules", case["rules"], "--market-oi", case["market_oi"], "--out", tmp_path)
    assert [summary(json.loads(path.read_text())) for path in sorted(tmp_path.glob("*/final.json"))] == expected
