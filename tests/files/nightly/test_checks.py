"""Stray dates, and what a refusal leaves."""

import json
from pathlib import Path

from support import gold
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


def test_a_row_of_the_last_closed_day_is_pointed_at(first_night):
    refusal = run("trade22.csv bhav22.csv bhav21.csv", status=1).stderr
    assert "drops-input" in refusal and "bhav21.csv, row 2" in refusal and "--date 2026-09-22" in refusal


def test_old_hedge_codes_and_collateral_are_always_taken_and_never_stray(first_night):
    old = write(
        "old.jsonl", gold.hedge("50001/60002/A", date="2026-01-05"), gold.collateral("7", "2026-01-05", "50001")
    )
    for flags in ((), ("--date", day(22))):
        run("trade22.csv bhav22.csv", old, *flags)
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


def test_live_figures_outlast_a_refusal_and_give_way_to_the_close(first_night):
    run("trade22.csv --live")
    before = contents()
    run("trade22.csv", status=1)
    assert contents() == before
    run("bhav22.csv --accept missing-input")
    assert "live.snapshot" not in contents()
    assert [event["amount"] for event in events()] == ["13500000.00"]


def test_a_live_look_at_a_closed_day_is_not_saved(four_nights):
    before = contents()
    assert "13,50,00,000.00" in run("trade22.csv --live").stdout
    assert contents() == before
