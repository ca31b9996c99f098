"""A sound day with one message spoilt. The final stands, or the place is named, or no check could have seen it."""

import json
import random
import re
import shutil
from collections import Counter

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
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
    return [*first, {"type": "close", "date": FIRST}], second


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


def outcome_of(messages, rules, folder):
    """The second day's charges, or None if it was refused, and what was said of anything amiss."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    day = write_lines(folder / "day.jsonl", messages)
    arguments = ["run", str(day), "--rules", rules, "--out", str(folder / "out"), "--json"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code:
        return None, {result.stderr.partition("Error:")[2]}
    finals = [json.loads(path.read_text()) for path in sorted(folder.glob("out/*/final.json"))]
    charges = {final["date"]: [(each["client"], each["amount"]) for each in final["charges"]] for final in finals}
    return charges, {warning for final in finals for warning in final["warnings"]}


def names_the_place(said, message, spoilt, row):
    dates = [re.escape(each["date"]) for each in spoilt if each["date"] != SECOND]
    contracts = [f"{each['symbol']} {each['expiry']}" for each in (message, *spoilt)]
    return any(re.search("|".join([rf"row {row}\b", *dates, *contracts]), text) for text in said)


@pytest.mark.parametrize("with_statements", [False, True], ids=["trades alone", "with statements"])
@pytest.mark.parametrize("rules", MARKETS)
def test_no_slip_moves_the_money_unseen(rules, with_statements, tmp_path):
    chance, market, seen = random.Random(f"{rules} {with_statements}"), MARKETS[rules], Counter()
    first, second = sound_days(market, chance, with_statements)
    right, usual = outcome_of(first + second, rules, tmp_path)
    assert len(right[SECOND]) >= 3
    slips = [(at, *slip) for at, message in enumerate(second) for slip in slips_of(message, market)]
    for at, field, spoilt in chance.sample(slips, SPOILT_IN_A_TEST):
        charges, said = outcome_of([*first, *second[:at], *spoilt, *second[at + 1 :]], rules, tmp_path)
        if charges == right:
            seen["unchanged"] += 1
        elif names_the_place(said - usual, second[at], spoilt, len(first) + at + 1):
            seen["refused" if charges is None else "warned"] += 1
        else:
            is_unseen = charges and is_beyond_any_check(market, second[at], field, spoilt, with_statements)
            assert is_unseen, f"{second[at]} became {spoilt}, and gave {said - usual}"
    assert seen["unchanged"] and seen["refused"] and (seen["warned"] or not with_statements)
