"""Nights that once gave a wrong figure, or a misleading word, with exit status 0."""

import json
from pathlib import Path

from support.desk import answer, invoke
from support.nights import OUT, contents, crore, edit, final, run

STATEMENT = "Margin_MCXCCL_CO_0_CM_50001_20260921_F_0000.csv"
MERGE = ("merge", "margins.csv", "--column", "Other Margin", "--out", "m.csv", "--from", OUT)


def test_a_live_run_keeps_to_the_folders_source_of_market_oi(first_night):
    live = json.loads(run("trade22.csv --rules mcxccl --live --json").stdout)["live"]
    assert [block["amount"] for block in live["blocks"]] == ["135000000.00"]


def test_one_old_row_is_refused_and_can_be_left_out(first_night):
    before = contents()
    refusal = run("trade22.csv bhav22_stray.csv", status=1).stderr
    assert "stray-date: the input has 2026-09-04 (bhav22_stray.csv, row 3)" in refusal
    assert contents() == before
    assert "left out 1 message" in run("trade22.csv bhav22_stray.csv --date 2026-09-22").stderr
    assert crore(22) == (1, "13.5")


def test_a_late_bhavcopy_does_not_drop_the_trades(first_night):
    run("trade22.csv --market-oi feed --accept stale-quotes")
    refusal = run("bhav22.csv --revise --accept missing-input", status=1).stderr
    assert "drops-input" in refusal and "--add" in refusal
    run("bhav22.csv --add")
    assert crore(22) == (1, "13.5")


def test_a_correction_reaches_the_days_after_it(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade23.csv bhav23.csv")
    run("trade22.csv bhav22.csv --revise")
    run("trade24.csv bhav24.csv")
    assert [crore(number) for number in (22, 23, 24)] == [(2, "13.5"), (2, "13.635"), (1, "13.77")]


def test_a_refused_day_leaves_no_event(first_night):
    before = contents()
    for flags in ("", "--market-oi book"):
        assert "stale-quotes" in run(f"trade22.csv {flags}", status=1).stderr
        assert contents() == before


def test_reconcile_says_what_it_did_not_compare(inputs):
    run("pos21_3tm.csv bhav21.csv --rules mcxccl")
    said = invoke("reconcile", STATEMENT, "--from", OUT).stdout
    assert "agrees" in said and "Not compared: Rs 16.2 crore of our block of Rs 31.05 crore" in said
    found = answer("reconcile", STATEMENT, "--from", OUT)
    assert (found["not_compared"], found["block"]) == ("162000000.00", "310500000.00")


def test_merge_adds_both_exchanges(first_night):
    run("npos21.csv nbhav21.csv --rules nccl", out="ncdex")
    [on_ncdex] = [charge["amount"] for charge in final(21, Path("ncdex"))["charges"] if charge["client"]]
    invoke(*MERGE, "--from", "ncdex")
    both = 13_500_000 + int(on_ncdex.removesuffix(".00"))
    assert both > 13_500_000
    assert Path("m.csv").read_text().splitlines()[1] == f"A,{both + 10}.00,{both}.00"


def test_merge_refuses_an_edited_amount(first_night):
    for name in ("client_margins.csv", "final.json"):
        edit(OUT / "2026-09-21" / name, "13500000.00", "3500000.00")
        assert f"{OUT / '2026-09-21' / name} is damaged or was edited" in invoke(*MERGE, status=1).stderr
    assert not Path("m.csv").exists()
