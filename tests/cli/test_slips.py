"""Ordinary slips in the input. Each figure is right, or marked as doubtful, or refused."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from support.desk import answer, invoke, write_lines
from support.gold import EXPIRY, MONDAY, TUESDAY, hedge, no_trades, position, quote
from support.places import SHARED

GOLD = ("--symbol", "GOLD", "--expiry", "2027-02-05")


@pytest.fixture(autouse=True)
def slips(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("slips"), tmp_path / "slips"))


def run(arguments, status=0, rules="mcxccl", excused=("--accept=partial-market", "--accept=missing-input")):
    """These are a few rows, and never a whole night."""
    return invoke("run", *arguments.split(), *excused, "--rules", rules, "--out", "out", status=status)


def final(date="2026-12-21"):
    return json.loads(Path("out", date, "final.json").read_text())


def blocks(date="2026-12-21"):
    return {block["cm"]: block["amount"] for block in final(date)["blocks"]}


def warnings(date="2026-12-21"):
    return dict(warning.split(": ", 1) for warning in final(date)["warnings"])


def lines_of(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_one_lot_in_an_expiry_with_no_oi_leaves_the_charge_standing_and_provisional():
    assert "Provisional: GOLDPETAL 2027-03-31 has no published OI" in run("new-expiry.jsonl --live").stdout
    last = lines_of("out/events.jsonl")[-1]
    explained = answer("explain", "--client", "A", "--from", "out")
    tried = answer("what-if", "--client", "A", *GOLD, "--buy", "10", "--from", "out")
    assert last["amount"] == explained["amount"] == tried["previous_amount"] == "89999995.00"
    assert tried["headroom_lots"] == 600
    for each in (last, explained, tried):
        assert each["provisional"] and "GOLDPETAL 2027-03-31" in each["provisional"][0]
    assert not [event for event in lines_of("out/events.jsonl") if event["slab"] == 0]


def test_with_no_oi_at_all_every_answer_says_unknown_and_what_if_refuses():
    Path("held.jsonl").write_text(Path("new-expiry.jsonl").read_text().splitlines()[1])
    assert "its figures are unknown" in run("held.jsonl --market-oi feed --live").stdout
    for question in (("top",), ("explain", "--client", "A")):
        assert "its figures are unknown" in invoke(*question, "--from", "out").stdout
    asked = ("what-if", "--client", "A", *GOLD, "--buy", "1", "--from", "out")
    assert "No price is known" in invoke(*asked, status=1).stderr
    assert "no market OI" in invoke(*asked, "--price", "100000", status=1).stderr
    run("held.jsonl --market-oi feed --accept stale-quotes")
    assert "GOLD" in warnings()["unknown"]


@pytest.mark.parametrize(
    ("name", "named", "accepted"),
    [
        ("oi-times-1000", "GOLD 2027-02-05 has an OI of 30000000 lots, against 30000 at", {}),
        ("price-times-100", "GOLD 2027-02-05 is priced at 10000000, against 100000 at", {"CM1": "9000000000.00"}),
    ],
)
def test_a_fat_finger_is_refused_with_both_figures(name, named, accepted):
    refusal = run(f"{name}.jsonl", status=1).stderr
    assert "implausible" in refusal and named in refusal and not Path("out/2026-12-22/final.json").exists()
    shutil.rmtree("out")
    assert f"Provisional: {named}" in run(f"{name}.jsonl --live").stdout
    shutil.rmtree("out")
    run(f"{name}.jsonl --accept implausible")
    assert (blocks("2026-12-22"), final("2026-12-22")["accepted"][0]) == (accepted, "implausible")


def test_a_far_expiry_is_rejected_and_holds_up_nothing_else():
    assert "row 3: `expiry` is '2072-02-05'" in run("far-expiry.jsonl", status=1).stderr
    run("far-expiry.jsonl --accept rejects")
    assert blocks() == {"CM1": "90000000.00"}


def test_collateral_dated_ahead_hides_no_shortfall():
    assert "8,99,99,000.00" in run("collateral-ahead.jsonl").stdout
    invoke("status", "--from", "out", "--fail-on", "shortfall", status=3)
    run("collateral-ahead.jsonl --fail-on shortfall", status=3)
    run("collateral-ahead.jsonl --fail-on late")


def test_a_cancelled_trade_leaves_no_price():
    printed = run("cancelled-price.jsonl --live", rules="nccl").stdout
    assert "25,00,000.00" in printed and "Provisional" not in printed


def test_a_corrected_trade_leaves_only_its_new_price():
    """Its one lot counts in market OI, which takes Rs 125 off 25 lakh."""
    run("corrected-price.jsonl --accept stale-quotes", rules="nccl")
    assert blocks() == {"CM1": "2499875.00"}


def test_repricing_by_an_option_moves_the_member_as_repricing_the_future_does():
    run("spread.jsonl")
    asked = ("what-if", "--from", "out", "--client", "A", "--buy", "0", "--price", "110000")
    by_option = answer(*asked, "--symbol", "GOLD", "--expiry", "2027-01-27", "--option", "CE")
    assert by_option["members"][0]["amount"] == answer(*asked, *GOLD)["members"][0]["amount"] == "225000000.00"


def test_what_if_can_fail_on_a_higher_slab():
    run("spread.jsonl")
    asked = ("what-if", "--from", "out", "--client", "A", *GOLD, "--fail-on", "slab")
    invoke(*asked, "--buy", "1")
    assert "--fail-on slab" in invoke(*asked, "--buy", "2000", status=3).stderr


def test_a_bhavcopy_that_lacks_a_variant_is_refused():
    night = "bhavcopy-lacks-variant/positions.csv --accept old-rules bhavcopy-lacks-variant"
    assert "CRUDEOIL, and not CRUDEOILM" in run(f"{night}/one-symbol.csv", status=1, excused=()).stderr
    run(f"{night}/whole.csv", excused=())
    assert blocks() == {"M1": "2250000.00"}


def test_the_sunday_session_of_the_budget_is_a_trading_day():
    folder = "sunday-1-feb-2026"
    run(
        f"{folder}/sunday-trades.csv {folder}/sunday-bhavcopy.csv --opening {folder}/friday-positions.csv "
        "--accept old-rules"
    )
    assert blocks("2026-02-01") == {"M1": "432000.00"}


def test_an_older_contract_has_its_own_lot_size():
    run("cottoncndy-lot-size/positions.csv cottoncndy-lot-size/bhavcopy.csv --accept old-rules")
    assert blocks("2024-12-10") == {}


@pytest.mark.skipif(not (SHARED / "data").exists(), reason="../shared/data is not beside this checkout")
def test_two_real_days_raise_no_doubt_though_every_future_is_held():
    friday, monday = sorted((SHARED / "data" / "mcx-bhavcopy").glob("*.csv"))
    with friday.open(encoding="utf-8-sig") as table:
        futures = [row for row in csv.DictReader(table) if row["Instrument Name"].startswith("FUT")]
    held = [(row["Symbol"], row["Expiry Date"], int(row["Open Interest(Lots)"]) // 3) for row in futures]
    rows = [f"2025-12-12,M,M,C,{symbol},{expiry},{lots}" for symbol, expiry, lots in held if lots]
    Path("held.csv").write_text("\n".join(["Date,CM,TM,Client,Symbol,Expiry,Net Lots", *rows]))
    quiet = write_lines(Path("quiet.jsonl"), [no_trades("2025-12-15")])
    done = invoke("run", "held.csv", quiet, friday, monday, "--rules", "mcxccl@2026-05-15", "--out", "out")
    assert "Warning" not in done.stderr and not final("2025-12-15")["accepted"]
    assert len(final("2025-12-15")["charges"]) > 5


def test_a_share_is_rounded_half_up_wherever_it_is_printed():
    day = write_lines(Path("day.jsonl"), [position("A", 2050), quote(40_000)])
    printed = [run(str(day)).stdout, invoke("top", "--from", "out").stdout]
    order = ("--symbol", "GOLD", "--expiry", EXPIRY, "--buy", "0")
    printed.append(invoke("what-if", "--client", "A", *order, "--details", "--from", "out").stdout)
    assert all("5.13%" in text and "5.12%" not in text for text in printed)


def test_a_rulebook_must_keep_a_commodity_that_has_only_a_hedge_code():
    write_lines(Path("first.jsonl"), [quote(), hedge("A", commodity="TIN")])
    write_lines(Path("second.jsonl"), [quote(date=TUESDAY)])
    Path("tin.toml").write_text(
        'extends = "mcxccl"\ncommodities.TIN = { unit = "MT", kind = "non-agri" }\n'
        'products.TIN = { commodity = "TIN", units_per_lot = 1, multiplier = 1 }\n'
    )
    run("first.jsonl", rules="tin.toml")
    assert "has a hedge code in TIN" in run("second.jsonl", status=1).stderr


def test_a_correction_that_loses_is_told_and_is_not_in_the_final():
    write_lines(Path("day.jsonl"), [quote(), position("A", 60, version=7), position("A", 90)])
    told = run("day.jsonl").stderr
    assert "lost-correction" in told and "position of CM1/CM1/A" in told and "version 8" in told
    assert blocks(MONDAY) == {"CM1": "1000000.00"} and "lost-correction" not in warnings(MONDAY)


def test_late_messages_that_no_revision_took_in_refuse_the_next_close():
    closed = [quote(), position("A", 60), {"type": "close", "date": MONDAY}]
    write_lines(Path("days.jsonl"), [*closed, position("A", 90, version=1), quote(date=TUESDAY)])
    assert "late: what came after the last close changes its charges" in run("days.jsonl", status=1).stderr
    run("days.jsonl --accept late --fail-on late", status=3)
