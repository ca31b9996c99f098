"""Stray dates, and what a refusal leaves."""

import json
from pathlib import Path

from support import gold
from support.desk import answer, invoke
from support.nights import OUT, audited, contents, crore, day, events, final, run, write


def test_a_day_of_only_quotes_far_from_the_rest_is_stray_in_a_new_folder_too(inputs):
    refusal = run("trade22.csv bhav22_stray.csv --rules mcxccl", status=1).stderr
    assert "stray-date: 2026-09-04 (bhav22_stray.csv, row 3) has nothing but quotes" in refusal
    assert list(contents(but=())) == ["rejects.jsonl"]


def test_ten_days_apart_is_not_stray(inputs):
    near = write("near.csv", Path("bhav21.csv").read_text().replace("09-21", "09-11"))
    run("pos21.csv bhav21.csv --rules mcxccl", near)
    assert crore(21) == (1, "1.35")


def test_an_accepted_stray_date_drops_no_carried_position(first_night):
    run("trade22.csv bhav22_stray.csv --accept stray-date")
    assert (crore(21), crore(22), final(22)["accepted"]) == ((1, "1.35"), (1, "13.5"), ["stray-date"])
    assert set(audited().values()) == {"agrees"}


def test_a_row_of_a_closed_day_is_passed_over_or_else_pointed_at(first_night):
    other = write("other.csv", Path("bhav21.csv").read_text().replace("135000", "136000"))
    refusal = run("trade22.csv bhav22.csv", other, status=1).stderr
    assert "late: " in refusal and "other.csv, row 2" in refusal and "--date 2026-09-22" in refusal
    run("trade22.csv bhav22.csv bhav21.csv")
    assert (crore(21), crore(22)) == ((1, "1.35"), (1, "13.5"))


def test_old_hedge_codes_and_collateral_are_always_taken_and_never_stray(first_night):
    old = write(
        "old.jsonl", gold.hedge("50001/60002/A", date="2026-01-05"), gold.collateral("7", "2026-01-05", "50001")
    )
    for flags in ((), ("--date", day(22))):
        run("trade22.csv bhav22.csv", old, "--accept", "late", *flags)
        assert final(22)["hedge_codes"] == ["GOLD 50001/60002/A"]
    assert {event["date"] for event in events()[1:]} == {day(22)}


def test_a_date_that_leaves_nothing_is_refused(first_night):
    assert "left out 2 messages" in run("bhav22.csv --date 2026-09-23", status=1).stderr


def test_the_days_before_a_refused_one_stay_and_it_leaves_only_its_rejects(first_night):
    run("trade22.csv bhav22.csv trade23.csv", write("bad.jsonl", gold.trade("T", 0, buy="A", date=day(23))), status=1)
    assert (crore(22), (OUT / day(23)).exists()) == ((1, "13.5"), False)
    assert day(23) not in {event["date"] for event in events()}
    assert json.loads((OUT / "rejects.jsonl").read_text())["source"] == {"file": "bad.jsonl", "row": 1}


def test_a_stray_date_still_lists_the_rejects(first_night):
    run("trade22.csv bhav22_stray.csv", write("bad.jsonl", gold.trade("T", 0, buy="A", date=day(22))), status=1)
    assert "bad.jsonl" in (OUT / "rejects.jsonl").read_text()


def test_an_open_day_outlasts_a_refusal_and_the_close_has_its_files(first_night):
    run("trade22.csv --live")
    before = contents()
    run("trade22.csv", status=1)
    assert contents() == before
    run("bhav22.csv")
    assert "live.snapshot" not in contents()
    assert [event["amount"] for event in events()] == ["13500000.00", "135000000.00"]


def test_an_open_day_holds_up_the_next_until_it_is_discarded(first_night):
    run("trade22.csv --live")
    run("trade23.csv --live")
    assert "slabwatch discard 2026-09-22 --from out" in run("bhav23.csv", status=1).stderr
    assert answer("discard", day(22), "--from", OUT)["files"] == ["trade22.csv"]
    assert answer("top", "--from", OUT)["largest"][0]["amount"] == "14850000.00"
    assert "is not open" in invoke("discard", day(21), "--from", OUT, status=1).stderr


def test_a_correction_and_new_collateral_reach_the_open_day(first_night):
    run("trade22.csv --live")
    run(write("pos.csv", Path("pos21.csv").read_text().replace("1600", "1610")), "--add")
    run(write("free.jsonl", gold.collateral("1000", day(22), "50001")))
    assert answer("top", "--from", OUT)["largest"][0]["amount"] == "136350000.00"
    assert answer("status", "--from", OUT)["shortfall"] == "14849000.00"


def test_the_same_fills_under_other_ids_are_refused_unless_they_are_the_clearing_corporations(first_night):
    [_, row] = Path("trade22.csv").read_text().splitlines()
    run("trade22.csv --live")
    heading = "BizDt,TradDt,ClrMmbId,Brkr,ClntId,TckrSymb,XpryDt,BuySellInd,TradQty,Pric,UnqTradIdr,RptdTxSts"
    fill = f"{day(22)},{day(22)},50001,60002,A,GOLD,2026-11-05,B,900,{row.rpartition(',')[2]},X77,OR"
    assert "under different ids" in run("bhav22.csv", write("fills.csv", heading, fill), status=1).stderr
    run("bhav22.csv", write("Trade_MCXCCL_CO_0_CM_50001_20260922_F_0000.csv", heading, fill))
    assert (crore(22), audited()["22"]) == ((1, "13.5"), "agrees")


def test_a_message_after_the_close_line_is_late_until_it_is_revised_in(first_night):
    late = gold.trade("L", 10, buy="50001/60002/A", date=day(22), expiry="2026-11-05")
    night = ("trade22.csv bhav22.csv", write("close.jsonl", {"type": "close", "date": day(22)}, late))
    for arguments in (night, night, ["trade23.csv bhav23.csv"]):
        assert "late: " in run(*arguments, status=1).stderr
    assert crore(22) == (1, "13.5")
    run("--add")
    assert (crore(22), audited()["22"]) == ((2, "13.635"), "agrees")


def test_a_live_look_at_a_closed_day_is_not_saved(four_nights):
    before = contents()
    assert "13,50,00,000.00" in run("trade22.csv --live").stdout
    assert contents() == before
