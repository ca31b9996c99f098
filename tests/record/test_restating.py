"""A correction of an earlier day, and the days after it."""

import json
import shutil
from pathlib import Path

from slabwatch.desk.source.saved import FolderReader
from support import gold
from support.console import console_on
from support.desk import answer, invoke
from support.following_days import closing_quotes, written
from support.nights import OUT, audited, contents, crore, day, editions, events, final, forget_records, run, write
from support.places import ROOT

TRADES = "Trade No,Date,CM,TM,Client,Symbol,Expiry,Side,Lots,Price"
PART = ("--accept", "missing-input", "--accept", "partial-market")
STATEMENT = "Margin_MCXCCL_CO_0_CM_50001_20260921_F_0000.csv"


def stale():
    return [date[-2:] for date in answer("status", "--from", OUT)["stale"]]


def test_each_block_is_printed_before_and_after(four_nights):
    lines = [" ".join(line.split()) for line in run("trade22.csv --add").stdout.splitlines()]
    assert "2026-09-22 1 to 2 50001 1,35,00,000.00 13,50,00,000.00 +12,15,00,000.00" in lines
    assert "2026-09-24 1 to 2 50001 1,62,00,000.00 13,77,00,000.00 +12,15,00,000.00" in lines
    assert editions(24)[-1]["author"]["reason"] == "Follows from the correction of 2026-09-22"
    assert [(event["date"], event["amount"]) for event in events()][1:] == [
        (day(22), "135000000.00"),
        (day(23), "136350000.00"),
        (day(24), "137700000.00"),
    ]
    assert set(audited().values()) == {"agrees"}


def test_a_day_whose_figures_stay_keeps_its_revision(first_night):
    run("bhav22.csv --accept missing-input")
    run("pos23.csv bhav23.csv")
    before = (OUT / day(23) / "final.json").read_bytes()
    [restated] = json.loads(run("trade22.csv --add --json").stdout)["restated"]
    assert (restated["date"], restated["revised"]) == (day(23), False)
    assert (OUT / day(23) / "final.json").read_bytes() == before


def test_running_an_old_night_again_changes_nothing(four_nights):
    before = contents()
    run("bhav22.csv --accept missing-input")
    assert contents() == before


def test_a_missed_night_that_is_run_later_carries_forward(first_night):
    run("trade23.csv bhav23.csv --accept gap")
    assert answer("status", "--from", OUT)["missed"] == [day(22)]
    assert "--add" in run("trade22.csv bhav22.csv", status=1).stderr
    assert not (OUT / day(22)).exists()
    run("trade22.csv bhav22.csv --add")
    assert (crore(23), final(23)["accepted"]) == ((2, "13.635"), [])


def test_an_earlier_revision_can_still_be_asked_about(four_nights):
    run("trade22.csv --add")
    explain = ("explain", "--client", "A", "--from", OUT)
    amounts = [answer(*explain, "--date", day(22), "--revision", number)["amount"] for number in (1, 2)]
    assert amounts == ["13500000.00", "135000000.00"]
    assert answer("top", "--from", OUT, "--revision", 1)["largest"][0]["amount"] == "16200000.00"
    assert "no revision 3 of 2026-09-24" in invoke(*explain, "--revision", 3, status=1).stderr
    assert "13500000.00" in (OUT / day(22) / "superseded" / "1" / "client_margins.csv").read_text()


def test_reconcile_compares_the_revision_that_was_blocked(inputs):
    run("pos21_3tm.csv bhav21.csv --rules mcxccl")
    run("pos21.csv bhav21.csv --revise")
    invoke("reconcile", STATEMENT, "--from", OUT, status=1)
    assert answer("reconcile", STATEMENT, "--from", OUT, "--revision", 1)["revision"] == 1


def test_days_that_came_in_one_file_are_restated_one_by_one(inputs):
    def on(number, message):
        return message | {"date": day(number)} | ({"expiry": "2026-11-05"} if "expiry" in message else {})

    def close(number):
        return {"type": "close", "date": day(number)}

    lines = [on(21, each) for each in (gold.complete("opening"), gold.trade("1", 60, buy="A"), gold.quote())]
    lines += [*(on(21, each) for each in gold.rest_of_mcx()), close(21)]
    lines += [
        on(22, gold.trade("2", 5, buy="A")),
        on(22, gold.quote()),
        close(22),
        on(22, gold.trade("late", 5, buy="A")),
    ]
    lines += [on(23, gold.trade("3", 70, buy="H")), on(23, gold.hedge("H")), on(23, gold.quote())]
    run(write("week.jsonl", *lines), "--rules", "mcxccl", "--accept", "late")
    assert set(audited().values()) == {"agrees"}
    run(write("more.jsonl", on(21, gold.trade("4", 10, buy="A"))), "--add")
    amounts = [[charge["amount"] for charge in final(number)["charges"] if charge["client"]] for number in (21, 22, 23)]
    assert amounts == [["2000000.00"], ["3000000.00"], ["3000000.00"]]


def test_a_hedge_code_given_between_nights_outlasts_a_correction(first_night):
    run("bhav22.csv --accept missing-input")
    assert "The input is kept" in run(write("hedge.jsonl", gold.hedge("50001/60002/A", date=day(23)))).stderr
    run("trade23.csv bhav23.csv")
    run("trade22.csv bhav22.csv --revise")
    assert (crore(22), final(23)["hedge_codes"]) == ((2, "13.5"), ["GOLD 50001/60002/A"])
    assert set(audited().values()) == {"agrees"}


def test_a_day_with_no_kept_inputs_is_stale_wherever_it_is_shown_until_it_is_run_again(four_nights):
    forget_records(23)
    assert "2026-09-23 is stale" in run("trade22.csv --add").stderr
    assert (stale(), crore(24)) == (["23", "24"], (1, "1.62"))
    merge = ("merge", "margins.csv", "--column", "Other Margin", "--out", "m.csv")
    for command in (("top",), ("explain", "--client", "A"), ("history",), ("status",), ("audit",)):
        assert "stale" in invoke(*command, "--from", OUT).stdout.lower(), command
    assert "is stale" in invoke(*merge, "--from", OUT, status=1).stderr
    trade = ("--client", "A", "--symbol", "GOLD", "--expiry", "2026-11-05", "--buy", 1)
    assert "2026-09-24 is stale" in invoke("what-if", *trade, "--from", OUT, "--fail-on", "warning", status=3).stderr
    invoke("what-if", *trade, "--from", OUT, "--date", day(22), "--fail-on", "warning")
    assert answer("reconcile", STATEMENT, "--date", day(23), "--from", OUT, status=1)["stale"]
    assert not answer("top", "--from", OUT, "--date", day(22))["stale"]
    with console_on(FolderReader(OUT.absolute())) as console:
        assert [each["stale"] for each in console.get("/api/finals")["items"]] == [True, True, False, False]
        assert "stale-day" in [alert["code"] for alert in console.get("/api/overview")["alerts"]]

    next_night = write("bhav25.csv", Path("bhav24.csv").read_text().replace("09-24", "09-25"))
    assert "stale-days" in run(next_night, status=1).stderr
    run("trade23.csv bhav23.csv --revise")
    run(next_night, *PART)
    assert (stale(), crore(24), crore(25)) == ([], (2, "13.77"), (1, "13.77"))


def test_building_on_a_stale_day_can_be_accepted_and_is_put_right_later(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade23.csv bhav23.csv")
    forget_records(23)
    run("trade22.csv --add")
    run("trade24.csv bhav24.csv --accept stale-days")
    assert final(24)["accepted"] == ["stale-days"]
    run("trade23.csv bhav23.csv --revise")
    assert (crore(24), final(24)["accepted"]) == ((2, "13.77"), [])


def test_the_same_positions_leave_days_with_no_kept_inputs_as_they_are(four_nights):
    forget_records(21, 22, 23, 24)
    rows = Path("pos21.csv").read_text().splitlines()
    run(write("reordered.csv", rows[0], *reversed(rows[1:])), "bhav21.csv")
    assert stale() == []


def test_a_later_day_that_the_correction_makes_unclosable_refuses_it_whole(four_nights):
    silver = write("silver.csv", TRADES, "9,2026-09-22,50001,60002,A,SILVER,2026-12-04,B,1,200000")
    price = write("price.csv", "Date,Symbol,Expiry,Close,OI Lots", "2026-09-22,SILVER,2026-12-04,200000,9000")
    refusal = run("trade22.csv --add", silver, price, status=1).stderr
    assert "2026-09-23 was not closed" in refusal and "stale-quotes" in refusal
    assert (crore(22), stale()) == ((1, "1.35"), [])
    run("trade22.csv --add --accept stale-quotes", silver, price)
    assert (crore(24), stale()) == ((2, "13.77"), [])


def test_a_folder_of_the_last_release_carries_on_and_can_be_corrected(inputs):
    shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "run", OUT)
    old = contents()
    run(str(written(Path("night.jsonl"), closing_quotes("2026-12-22"))), *PART)
    assert audited() == {"21": "unchecked", "22": "agrees"}
    assert all(contents()[name].startswith(content) for name, content in old.items())
    run(str(ROOT / "examples" / "day.jsonl"), "--revise", "--accept", "stale-quotes")
    explain = ("explain", "--client", "ASHA", "--from", OUT, "--date", "2026-12-21", "--revision", 1)
    asha = [
        charge["amount"] for charge in json.loads(old["2026-12-21/final.json"])["charges"] if charge["client"] == "ASHA"
    ]
    assert [answer(*explain)["amount"]] == asha
    assert audited() == {"21": "agrees", "22": "agrees"}
