"""A sound day with a message or a file spoilt. The final stands, or is refused, or no check could have seen it."""

import csv
import io
import json
import random
import re
import shutil
from collections import Counter

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from support import gold
from support.desk import write_lines

FIRST, SECOND = "2026-12-18", "2026-12-21"
# Each contract's price and OI.
MARKETS = {
    "mcxccl": {
        ("GOLD", "2027-02-05"): (100_000, 20_000),
        ("GOLD", "2027-04-05"): (101_000, 9_000),
        ("GOLDM", "2027-02-05"): (100_200, 30_000),
        ("SILVER", "2027-03-05"): (150_000, 25_000),
        ("SILVERM", "2027-02-26"): (150_400, 40_000),
    },
    "nccl": {
        ("GUARSEED10", "2027-01-20"): (5000, 40_000),
        ("GUARSEED10", "2027-02-19"): (5100, 12_000),
        ("JEERAUNJHA", "2027-01-20"): (20_000, 9_000),
    },
}
SPOILT_IN_A_TEST = 50


def sound_days(market, chance, with_statements):
    """Two days. Every contract has a charged holder and some trades."""
    first, second = [], []
    for number, ((symbol, expiry), (price, open_lots)) in enumerate(market.items()):
        contract = {"symbol": symbol, "expiry": expiry}
        account = {"cm": "CM1", "tm": "CM1", "client": f"C{number}"}
        lots, bought = open_lots * chance.randint(15, 30) // 100, [chance.randint(10, 99) for _ in range(2)]
        quote = {"type": "quote", **contract, "price": price, "open_interest": open_lots, "closing": True}
        held = {"type": "position", **contract, "account": account, "basis": "closing"}
        trade = {"type": "trade", "date": SECOND, **contract, "price": price, "buy": account}
        first += [quote | {"date": FIRST}, held | {"date": FIRST, "lots": lots}]
        second += [trade | {"id": f"T{number}-{at}", "lots": count} for at, count in enumerate(bought)]
        second += [held | {"date": SECOND, "lots": lots + sum(bought)}] * with_statements
        second.append(quote | {"date": SECOND, "price": price + chance.randint(-90, 90)})
    rest = gold.rest_of_mcx(FIRST, "2027-01-19") if ("GOLD", "2027-02-05") in market else []
    return [*first, *(each | {"price": None} for each in rest), {"type": "close", "date": FIRST}], second


def slips_of(message, market):
    """Each field that can be spoilt, with what takes the message's place."""
    for field in ("lots", "price", "open_interest"):
        if field in message:
            yield from ((field, [message | {field: message[field] * factor}]) for factor in (0, 10, 100))
    for field in ("date", "expiry"):
        text = message[field]
        swapped = {text[:at] + text[at + 1] + text[at] + text[at + 2 :] for at in (0, 1, 2, 5, 8)} - {text}
        yield from ((field, [message | {field: date}]) for date in sorted(swapped))
    symbols = {symbol for symbol, _ in market} - {message["symbol"]} | {"GLOD"}
    yield from (("symbol", [message | {"symbol": symbol}]) for symbol in sorted(symbols))
    if message["type"] == "quote":
        yield from (("count", [message] * count) for count in (0, 2))


def is_beyond_any_check(market, message, field, spoilt, with_statements):
    """The manual lists these."""
    if message["type"] == "quote":
        commodity = [lots for (symbol, _), (_, lots) in market.items() if symbol[:4] == message["symbol"][:4]]
        return field == "open_interest" and len(commodity) > 1 and spoilt[0][field] <= 10 * message[field]
    is_quoted = (spoilt[0]["symbol"], spoilt[0]["expiry"]) in market
    return message["type"] == "trade" and not with_statements and field in ("lots", "symbol") and is_quoted


def outcome_of(files, rules, folder):
    """Each day's charges and nothing, or else None and the refusal."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    arguments = ["run", *map(str, files), "--rules", rules, "--out", str(folder / "out"), "--json"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code:
        return None, result.stderr.partition("Error:")[2]
    assert "Warning" not in result.stderr
    finals = [json.loads(path.read_text()) for path in sorted(folder.glob("out/*/final.json"))]
    return {final["date"]: [(each["client"], each["amount"]) for each in final["charges"]] for final in finals}, ""


def names_the_place(said, message, spoilt, row):
    dates = [re.escape(each["date"]) for each in spoilt if each["date"] != SECOND]
    contracts = [f"{each['symbol']} {each['expiry']}" for each in (message, *spoilt)]
    return re.search("|".join([rf"row {row}\b", *dates, *contracts]), said)


with_and_without_statements = pytest.mark.parametrize(
    "with_statements", [False, True], ids=["trades alone", "with statements"]
)


@with_and_without_statements
@pytest.mark.parametrize("rules", MARKETS)
def test_no_slip_moves_the_money_unseen(rules, with_statements, tmp_path):
    def outcome(messages):
        return outcome_of([write_lines(tmp_path / "day.jsonl", messages)], rules, tmp_path)

    chance, market, seen = random.Random(f"{rules} {with_statements}"), MARKETS[rules], Counter()
    first, second = sound_days(market, chance, with_statements)
    right, said = outcome(first + second)
    assert right and len(right[SECOND]) >= 3, said
    slips = [(at, *slip) for at, message in enumerate(second) for slip in slips_of(message, market)]
    for at, field, spoilt in chance.sample(slips, SPOILT_IN_A_TEST):
        charges, said = outcome([*first, *second[:at], *spoilt, *second[at + 1 :]])
        if charges == right:
            seen["unchanged"] += 1
        elif names_the_place(said, second[at], spoilt, len(first) + at + 1):
            seen["refused"] += 1
        else:
            is_unseen = charges and is_beyond_any_check(market, second[at], field, spoilt, with_statements)
            assert is_unseen, f"{second[at]} became {spoilt}, and gave {said}"
    assert seen["unchanged"] and seen["refused"]


def table_of(messages):
    """As a back office would save them."""
    rows = []
    for message in messages:
        row = {name: value for name, value in message.items() if name not in ("type", "account", "buy", "closing")}
        rows.append(row | message.get("account", {}) | ({"side": "B", **message["buy"]} if "buy" in message else {}))
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("open_interest", "OI Lots")


def spoilt_copies(table, chance):
    """What may come in a file's place: nothing, a part that ends with a row or inside one, or the file twice."""
    lines = table.splitlines(keepends=True)
    yield "dropped", []
    yield "repeated", [table, table]
    for rows in range(1, len(lines)):
        yield "cut at a row's end", ["".join(lines[:rows])]
    for rows in chance.sample(range(1, len(lines)), 3):
        yield "cut in a row", ["".join(lines[:rows]) + lines[rows][: chance.randrange(1, lines[rows].rindex(","))]]


@with_and_without_statements
@pytest.mark.parametrize("rules", MARKETS)
def test_no_lost_cut_or_repeated_file_moves_the_money_unseen(rules, with_statements, tmp_path):
    def outcome(texts):
        files = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text)
        return outcome_of([write_lines(tmp_path / "first.jsonl", first), *files], rules, tmp_path)[0]

    chance, seen = random.Random(f"{rules} {with_statements}"), Counter()
    first, second = sound_days(MARKETS[rules], chance, with_statements)
    kinds = sorted({message["type"] for message in second})
    tables = {kind: table_of([message for message in second if message["type"] == kind]) for kind in kinds}
    right = outcome(list(tables.values()))
    assert len(right[SECOND]) >= 3
    for kind, table in tables.items():
        for slip, copies in spoilt_copies(table, chance):
            charges = outcome([*(text for other, text in tables.items() if other != kind), *copies])
            is_unseen = (kind, slip, with_statements) == ("trade", "cut at a row's end", False)
            assert charges in (right, None) or is_unseen, f"The file of each {kind} was {slip}: {copies}"
            assert charges == right or slip != "repeated"
            seen[charges is None] += 1
    assert seen[True] and seen[False]
