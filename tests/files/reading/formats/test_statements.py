import json

import pytest

from support.reading import POSITIONS, messages, refusal, save


def book(folder, name, *rows, extra=""):
    lines = [f"2026-12-24,{cm},{tm},{client},GOLD,2027-02-05,{rest}" for cm, tm, client, rest in map(str.split, rows)]
    return save(folder, name, "\n".join([POSITIONS + extra, *lines, ""]))


def lists(found):
    return [(m["cm"], m.get("tm"), m.get("version", 0)) for m in found if m["type"] == "positions_complete"]


def test_a_table_is_complete_for_its_clearing_members_or_its_one_trading_member(tmp_path):
    path = book(tmp_path, "a.csv", "CM1 TM1 A 1", "CM1 TM2 B 1", "CM2 TM7 C 1")
    assert lists(messages(path, version=9)) == [("CM1", None, 9), ("CM2", "TM7", 9)]
    assert lists(messages(path, partial=True)) == []


def test_two_tables_add_up_and_are_complete_only_after_both(tmp_path):
    first, second = book(tmp_path, "a.csv", "CM1 TM1 A 1"), book(tmp_path, "b.csv", "CM1 TM1 A 1", "CM1 TM1 B 2")
    found = messages(second, first, version=9)
    assert [message["type"] for message in found] == ["position"] * 3 + ["positions_complete"] * 2
    assert {message["version"] for message in found} == {9}
    assert found == messages(first, second, version=9)


def test_a_list_voids_none_of_its_own_rows(tmp_path):
    found = messages(
        book(tmp_path, "a.csv", "CM1 TM1 A 1,3", "CM1 TM1 A 2,4", "CM1 TM1 B 2,", extra=",version"), version=10
    )
    assert [message["version"] for message in found] == [13, 14, 10, 10]


@pytest.mark.parametrize(
    ("start", "values", "what"),
    [
        (f"{POSITIONS}\n2026-12-21,CM1,TM1,A,GOLD,2027-02-05", (1, 2), "position of CM1/TM1/A in GOLD 2027-02-05"),
        ("date,symbol,expiry,close\n2026-12-21,GOLD,2027-02-05", (1, 2), "closing price of GOLD 2027-02-05"),
        ("date,symbol,expiry,close,oi\n2026-12-21,GOLD,2027-02-05", ("1,5", "1.00,6"), "closing OI"),
        ("date,cm,amount\n2026-12-21,CM1", (1, 2), "collateral of CM1"),
        ("date,cm,tm,client,commodity,active\n2026-12-21,CM1,TM1,A,GOLD", ("yes", "no"), "hedge code"),
    ],
)
def test_tables_that_disagree_are_both_named(tmp_path, start, values, what):
    first, second = (save(tmp_path, name, f"{start},{value}\n") for name, value in zip("ab", values, strict=True))
    assert f"{first}, row 2 and {second}, row 2 disagree about the {what}" in refusal(second, first)


def test_opening_moves_a_close_to_the_next_trading_day(tmp_path):
    path = book(tmp_path, "a.csv", "CM1 TM1 A 5")
    path.write_text(path.read_text() + "2026-12-24,CM1,TM2,B,ZINC,2026-12-24,3\n")
    position, complete = messages(opening=(path,))
    assert (position["date"], position["basis"], position["lots"]) == ("2026-12-28", "opening", 5)
    assert complete == {"type": "positions_complete", "date": "2026-12-28", "cm": "CM1", "basis": "opening"}

    close = {"type": "close", "date": "2026-12-24"}
    lines = save(tmp_path, "a.jsonl", "\n".join(map(json.dumps, [*messages(path), close])))
    assert messages(opening=(lines,)) == [position, complete]


def test_opening_needs_positions(tmp_path):
    prices = save(tmp_path, "a.csv", "date,symbol,expiry,close\n2026-12-21,GOLD,2027-02-05,1\n")
    assert "--opening needs closing positions" in refusal(opening=(prices,))
