"""A small book whose figures can be worked by hand, and ways to put questions to it.

Guar seed under `nccl`: market OI is 40,000 lots, so each 5% is 2,000 lots, and a lot is worth Rs 1,55,000.
"""

import json

from click.testing import CliRunner

from slabwatch.cli.main import main
from support.closed_days import closing_quote, position

FIRST_DAY, DAY, EXPIRY = "2026-12-21", "2026-12-22", "2027-01-20"
SCRIPT = "<script>alert(1)</script>"
GUAR = ("--symbol", "GUARSEED10", "--expiry", EXPIRY)
LOTS = {
    ("CM1", "TM1", "ABC"): 2400,
    ("CM1", "TM1", SCRIPT): -2100,
    ("CM1", "TM2", "007"): 4200,
    ("CM1", "TM2", "TWIN"): 10,
    ("CM2", "TM9", "TWIN"): 1950,
    ("CM2", "TM9", "SECRET"): -3000,
    ("CM2", "TM9", "HEDGER"): 2500,
}
CHARGES = {
    ("CM1", None, None): "4991000.00",
    ("CM1", "TM2", "007"): "3565000.00",
    ("CM2", "TM9", "SECRET"): "1550000.00",
    ("CM2", None, None): "697500.00",
    ("CM1", "TM1", "ABC"): "620000.00",
    ("CM1", "TM1", SCRIPT): "155000.00",
}
BLOCKS = {"CM1": "9331000.00", "CM2": "2247500.00"}


def quotes(date):
    return [
        closing_quote("GUARSEED10", "3100", 40_000, EXPIRY, date),
        closing_quote("JEERAUNJHA", "20000", 1000, EXPIRY, date),
    ]


def first_day():
    hedger = {"cm": "CM2", "tm": "TM9", "client": "HEDGER"}
    return [
        {"type": "hedge_code", "date": FIRST_DAY, "commodity": "GUARSEED", "account": hedger},
        {"type": "collateral", "date": FIRST_DAY, "cm": "CM1", "amount": "5000000"},
        {"type": "collateral", "date": FIRST_DAY, "cm": "CM2", "amount": "9999999"},
        *quotes(FIRST_DAY),
        position(("CM1", "TM1", "ABC"), "GUARSEED10", 2080, EXPIRY, FIRST_DAY),
        {"type": "close", "date": FIRST_DAY},
    ]


def second_day(basis="closing"):
    held = [position(account, "GUARSEED10", lots, EXPIRY, DAY) for account, lots in LOTS.items()]
    held.append(position(("CM2", "TM9", "SECRET"), "JEERAUNJHA", 10, EXPIRY, DAY))
    return [*quotes(DAY), *(message | {"basis": basis} for message in held)]


def write_lines(path, messages):
    path.write_text("".join(json.dumps(message) + "\n" for message in messages))
    return path


def invoke(*args, status=0):
    """Run a command in this process, which is far quicker than starting one."""
    result = CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def answer(*args, status=0):
    return json.loads(invoke(*args, "--json", status=status).stdout)


def run_folder(parent, messages=None, *flags, rules="nccl"):
    parent.mkdir(exist_ok=True)
    lines = write_lines(parent / "day.jsonl", messages or [*first_day(), *second_day()])
    # A few quotes are never the whole of MCX.
    excused = ["--accept", "partial-market"] if rules == "mcxccl" else []
    invoke("run", lines, "--rules", rules, "--market-oi", "feed", "--out", parent / "out", *excused, *flags)
    return parent / "out"


def codes(row):
    return row["cm"], row["tm"], row["client"]
