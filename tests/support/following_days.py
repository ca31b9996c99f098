"""Messages that carry on from examples/day.jsonl, which closes 21 December 2026."""

import json

from support.places import ROOT

FIRST_DAY = ROOT / "examples" / "day.jsonl"
_GOLD = {"symbol": "GOLD", "expiry": "2027-02-05"}


def trade(name, date, lots, client="ASHA", **more):
    account = {"cm": "CM1", "tm": "TM1", "client": client}
    return {"type": "trade", "id": name, "date": date, **_GOLD, "lots": lots, "price": "135000", "buy": account, **more}


def closing_quotes(date):
    """Those of the first day, again."""
    messages = map(json.loads, FIRST_DAY.read_text().splitlines())
    return [message | {"date": date} for message in messages if message.get("closing")]


def written(path, messages):
    path.write_text("".join(f"{json.dumps(message)}\n" for message in messages))
    return path


def figures_of(final):
    """Of a final.json, all but what tells how it came about."""
    return {name: value for name, value in final.items() if name not in ("revision", "accepted", "warnings")}


def final_in(folder, date):
    return json.loads((folder / date / "final.json").read_text())
