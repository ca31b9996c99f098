"""What `run` prints first."""

import datetime as dt
import json

from slabwatch.margin.calendar import today
from support import gold
from support.desk import invoke
from support.nights import day, run, write

FUNDS = gold.collateral("10000000", day(21), "50001")


def test_it_leads_with_what_changed(inputs):
    run("pos21.csv bhav21.csv --rules mcxccl", write("funds.jsonl", FUNDS))
    silver = {"date": day(22), "symbol": "SILVER", "expiry": "2026-12-04", "price": "200000"}
    rest = gold.rest_of_mcx(day(22), "2026-12-04")[2:]
    more = write(
        "more.jsonl", gold.trade("S", 1100, buy="50001/60003/B", **silver), gold.quote(20_000, **silver), *rest
    )
    assert run("trade22.csv bhav22.csv", more).stdout.splitlines()[1:5] == [
        "Block: Rs 14.1 crore, up Rs 12.75 crore from Rs 1.35 crore on 2026-09-21",
        "Shortfall: Rs 13.1 crore, up Rs 12.75 crore from Rs 35 lakh on 2026-09-21",
        "Newly charged: 50001/60003/B in SILVER",
        "Became eligible: SILVER",
    ]


def test_the_live_summary_has_collateral_and_shortfall(inputs):
    run("pos21.csv bhav21.csv --rules mcxccl", write("funds.jsonl", FUNDS))
    assert run("trade22.csv --live").stdout.split()[-3:] == ["13,50,00,000.00", "1,00,00,000.00", "12,50,00,000.00"]
    [block] = json.loads(run("trade22.csv --live --json").stdout)["live"]["blocks"]
    assert (block["collateral"], block["shortfall"]) == ("10000000.00", "125000000.00")


def test_a_member_that_is_seen_in_part_is_blocked_at_least(inputs):
    held = write("held.csv", "Date,CM,TM,Client,Symbol,Expiry,Lots", "2026-09-21,50001,60002,A,GOLD,2026-11-05,3600")
    done = run("bhav21.csv --rules mcxccl", held)
    assert done.stdout.count("at least") == 2 and "Warning" not in done.stderr


def test_the_first_line_says_how_old_the_figures_and_the_collateral_are(inputs):
    funds = write("funds.jsonl", gold.collateral("10000000", day(5), "50001"))
    assert "The collateral is 16 days old" in run("pos21.csv bhav21.csv --rules mcxccl", funds).stdout.split("\n")[0]
    order = ("--client", "A", "--symbol", "GOLD", "--expiry", "2026-11-05", "--buy", 1)
    age = f"These figures are {(today() - dt.date(2026, 9, 21)).days} days old."
    for question in (["top"], ["explain", *order[:2]], ["reduce", *order[:2]], ["limits"], ["status"], ["forecast"]):
        assert age in invoke(*question, "--from", "out").stdout.split("\n")[0]
    assert invoke("what-if", *order, "--from", "out").stdout.split("\n")[0].endswith(f"16 days old, from {day(5)}.")
    assert age in invoke("top", "--json", "--from", "out").stderr
    assert "old" not in invoke("top", "--date", day(21), "--from", "out").stdout.split("\n")[0]
