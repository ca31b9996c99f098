"""A late file, with --add."""

import hashlib
import json
import shutil
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest

from support import gold
from support.nights import OUT, audited, contents, crore, day, editions, final, forget_records, run, write

POSITIONS = "Date,CM,TM,Client,Symbol,Expiry,Lots"
GOLD = {"date": day(21), "expiry": "2026-11-05"}


def charged(number):
    return {charge["client"]: charge["amount"] for charge in final(number)["charges"] if charge["client"]}


def test_the_record_says_who_revised_the_day_why_and_from_what(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade22.csv --add", "--reason", "The trade file came late")
    first, second = editions(22)
    assert (first["revision"], second["revision"], crore(22)) == (1, 2, (2, "13.5"))
    author = second["author"]
    assert (author["reason"], author["flags"]["add"]) == ("The trade file came late", True)
    assert all(author[name] for name in ("user", "time", "release"))
    kept = [(file["name"], file["sha256"], file["rows"]) for each in second["inputs"] for file in each["files"]]
    rows_of = {"bhav22.csv": 2, "trade22.csv": 1}
    assert kept == [(n, hashlib.sha256(Path(n).read_bytes()).hexdigest(), rows) for n, rows in rows_of.items()]
    assert [file["rows"] for file in editions(21)[0]["inputs"][0]["files"]] == [2, 2]


def test_a_partial_table_joins_the_kept_list_and_a_complete_one_replaces_it(first_night):
    run(write("more.csv", POSITIONS, "2026-09-21,50001,60002,C,GOLD,2026-11-05,1700"), "--add", "--partial")
    assert charged(21) == {"A": "13500000.00", "C": "27000000.00"}
    said = run(write("again.csv", POSITIONS, "2026-09-21,50001,60002,A,GOLD,2026-11-05,1800"), "--add").stderr
    assert charged(21) == {"A": "40500000.00"}
    assert "again.csv is now the list of 50001/60002, in place of what the kept more.csv had of it" in said
    run(write("other.csv", POSITIONS, "2026-09-21,50001,70003,D,GOLD,2026-11-05,1600"), "--add")
    assert (charged(21), audited()) == ({"A": "40500000.00", "D": "13500000.00"}, {"21": "agrees"})


def test_an_added_quote_or_statement_replaces_one_of_a_higher_version(inputs):
    kept = [
        gold.position("A", 60, version=7, **GOLD),
        gold.complete(date=day(21), version=7),
        gold.quote(version=9, **GOLD),
        *gold.rest_of_mcx(**GOLD),
    ]
    run(write("day.jsonl", *kept, {"type": "close", "date": day(21)}), "--rules", "mcxccl")
    run(write("late.jsonl", gold.position("A", 70, **GOLD), gold.quote(price=150000.5, **GOLD)), "--add")
    assert charged(21) == {"A": "3000010.00"}
    assert audited() == {"21": "agrees"}


def test_adding_the_same_file_twice_changes_nothing(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade22.csv --add")
    before = contents()
    run("trade22.csv --add")
    assert contents() == before


def test_changed_inputs_are_kept_where_the_revision_stays(first_night):
    run("trade22.csv --accept stale-quotes")
    run("bhav22.csv --add")
    assert [(each["revision"], len(each["inputs"])) for each in editions(22)] == [(1, 1), (1, 2)]


def test_a_correction_that_changes_no_amount_leaves_the_final_of_a_clean_run(inputs):
    hedge = write("hedge.csv", "Date,CM,TM,Client,Commodity", "2026-09-21,50001,70003,Z,GOLD")
    other = write("other.csv", POSITIONS, "2026-09-21,50001,70003,Z,GOLD,2026-11-05,1")
    held = write("held.csv", POSITIONS, "2026-09-21,50001,60002,A,GOLD,2026-11-05,1600")
    run("bhav21.csv --rules mcxccl", held)
    first = final(21)
    said = run(hedge, other, "--add").stdout
    run("bhav21.csv --rules mcxccl", held, hedge, other, out="clean")
    assert final(21) == final(21, Path("clean"))
    assert (first["at_least"], final(21)["at_least"], final(21)["revision"]) == (["50001"], [], 1)
    assert "at least" not in said and final(21)["hedge_codes"][0] in said
    assert json.loads((OUT / day(21) / "superseded/1/final.json").read_text()) == first
    assert audited() == {"21": "agrees"}


def test_a_cause_that_a_correction_mends_is_no_longer_shown_as_accepted(first_night):
    run("trade22.csv --accept stale-quotes")
    run("bhav22.csv --add --fail-on warning")
    assert (final(22)["revision"], final(22)["accepted"], final(22)["warnings"]) == (1, [], [])


def test_a_hedge_code_changes_the_days_that_it_covers_until_a_reissue_lacks_it(four_nights):
    heading, other = "Date,CM,TM,Client,Commodity", "2026-01-05,50001,60002,Z,SILVER"
    run(write("hedge.csv", heading, other, "2026-09-23,50001,60002,A,GOLD"), "--add")
    assert [bool(charged(number)) for number in (22, 23, 24)] == [True, False, False]
    assert (
        "hedge.csv replaces the kept hedge.csv: 1 row dropped"
        in run(write("hedge.csv", heading, other), "--add").stderr
    )
    assert (crore(24), set(audited().values())) == ((3, "1.62"), {"agrees"})


def trades(name, *rows):
    """Each row is an id and its lots, and may go on with a version and a status."""
    Path(name).parent.mkdir(exist_ok=True)
    cells = ([*row.split(), "0", "Traded"] if row.count(" ") == 1 else row.split() for row in rows)
    lines = (f"{day(22)},50001,60002,A,GOLD,2026-11-05,B,135000,{','.join(each)}" for each in cells)
    return write(name, "Date,CM,TM,Client,Symbol,Expiry,Side,Price,Trade No,Lots,Version,Status", *lines)


@pytest.mark.parametrize(
    ("name", "rows", "lots"),
    [
        ("new/t.csv", ["1 1", "2 2"], 1 + 2),
        ("new/t.csv", ["1 1", "2 2", "3 40", "5 100"], 1 + 2 + 40 + 100),
        ("new/t.csv", ["5 100"], 15 + 100),
        ("new/t.csv", ["1 10", "2 20", "3 40", "4 80 1 Traded"], 150),
        ("u.csv", ["1 10"], 15 + 9),
        ("u.csv", ["4 80"], 15),
        ("u.csv", ["4 8 0 Cancelled"], 7),
    ],
    ids=["lost rows", "mixed", "no shared key", "all changed", "a newer row", "a lower version", "a cancel"],
)
def test_how_newer_trades_join(first_night, name, rows, lots):
    run("bhav22.csv", trades("t.csv", "1 1", "2 2", "3 4", "4 8 1 Traded"))
    run(trades(name, *rows), "--add")
    assert Decimal(charged(22)["A"]) == (100 + lots) * 135_000
    assert audited()["22"] == "agrees"


def test_a_cancel_outlasts_a_newer_row_and_a_doubtful_reissue_is_refused(first_night):
    run("bhav22.csv", trades("t.csv", "1 1", "2 2", "3 4 0 Cancelled"))
    run(trades("u.csv", "3 4"), "--add")
    assert charged(22) == {"A": "13905000.00"}
    assert "new/t.csv is ambiguous" in run(trades("new/t.csv", "1 1", "9 9"), "--add", status=1).stderr


def test_the_same_bytes_are_newer_if_other_flags_make_them_say_something_else(inputs):
    write("pos.csv", "Date,TM,Client,Symbol,Expiry,Lots", "2026-09-21,60002,A,GOLD,2026-11-05,1600")
    run("pos.csv bhav21.csv --rules mcxccl --cm 50009")
    run("pos.csv --add --cm 50001")
    assert [block["cm"] for block in final(21)["blocks"]] == ["50001"]


def test_a_day_with_no_kept_inputs_cannot_be_added_to(first_night):
    forget_records(21)
    assert "no kept inputs" in run("bhav21.csv --add", status=1).stderr
    assert "drops-input" in run("bhav21.csv --revise", status=1).stderr


def test_a_cause_stays_accepted_unless_the_new_file_adds_to_it(first_night):
    run(
        "bhav22.csv --accept rejects --accept missing-input",
        write("bad.jsonl", gold.trade("T", 0, buy="A", date=day(22))),
    )
    run("trade22.csv --add")
    assert (crore(22), final(22)["accepted"]) == ((2, "13.5"), ["rejects"])
    assert "rejects" in run(write("worse.jsonl", gold.trade("U", 0, buy="A", date=day(22))), "--add", status=1).stderr


def test_dropping_the_trades_can_be_accepted(first_night):
    run("trade22.csv bhav22.csv")
    run("bhav22.csv --revise --accept drops-input --accept missing-input")
    assert (crore(22), final(22)["accepted"]) == ((2, "1.35"), ["missing-input", "drops-input"])


def test_kept_files_are_read_with_their_own_flags_though_the_originals_are_gone(inputs):
    with zipfile.ZipFile("night.zip", "w") as archive:
        archive.writestr("pos.csv", "Date,TM,Client,Symbol,Expiry,Lots\n2026-09-21,60002,A,GOLD,2026-11-05,1600\n")
    run("bhav22_stray.csv --opening night.zip --cm 50001 --date 2026-09-22 --rules mcxccl")
    for name in ("night.zip", "bhav22_stray.csv"):
        Path(name).unlink()
    run("trade22.csv --add")
    assert (crore(22), audited()) == ((2, "13.5"), {"22": "agrees"})


def test_a_folder_of_inputs_may_hold_the_output_folder(inputs):
    Path("in").mkdir()
    for name in ("pos21.csv", "bhav21.csv"):
        Path(name).rename(f"in/{name}")
    for _ in range(2):
        run("in --rules mcxccl", out="in" / OUT)
    [edition] = editions(21, "in" / OUT)
    assert [Path(file["name"]).name for file in edition["inputs"][0]["files"]] == ["bhav21.csv", "pos21.csv"]


def test_an_added_message_that_opens_no_day_is_still_rejected(four_nights):
    unknown = write("unknown.jsonl", gold.trade("T", 5, buy="A", date=day(22), symbol="NOSUCH"))
    assert "rejects" in run(unknown, "--add", status=1).stderr
    assert "NOSUCH" in (OUT / "rejects.jsonl").read_text()


def test_a_day_whose_opening_was_archived_does_not_start_from_nothing(four_nights):
    shutil.move(OUT / day(21), "archive")
    assert "lost-opening" in run("trade22.csv --add", status=1).stderr
    assert audited() == {"22": "unchecked", "23": "agrees", "24": "agrees"}
