"""What `run` prints first."""

import json

from support import gold
from support.nights import day, run, write

FUNDS = gold.collateral("10000000", day(21), "50001")


def test_it_leads_with_what_changed(inputs):
    run("pos21.csv bhav21.csv --rules mcxccl", write("funds.jsonl", FUNDS))
    silver = {"date": day(22), "symbol": "SILVER", "expiry": "2026-12-04", "price": "200000"}
    more = write("more.jsonl", gold.trade("S", 1100, buy="50001/60003/B", **silver), gold.quote(20_000, **silver))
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


def test_the_standing_warnings_share_one_line(inputs):
    held = write("held.csv", "Date,CM,TM,Client,Symbol,Expiry,Lots", "2026-09-21,50001,60002,A,GOLD,2026-11-05,1600")
    [line] = [line for line in run("bhav21.csv --rules mcxccl", held).stderr.splitlines() if "circular" in line]
    assert line.endswith("one-trading-member, old-circular")
