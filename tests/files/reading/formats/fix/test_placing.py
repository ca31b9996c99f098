"""Cancels, corrections and ids, checked by the legs that they leave standing."""

import itertools

import pytest

from support.reading import fix_report, messages, notes, refusal, save, standing

NO_IDS = {1003: None, 487: None}
BARE = {**NO_IDS, 55: None, 541: None, 32: None, 31: None}


def report(tags, client="A", side="1", kind="AE"):
    return fix_report(tags, [(side, "CM1", "TM1", client)], kind)


def execution(tags, client="A"):
    return report({**NO_IDS, **tags}, client, kind="8")


@pytest.fixture
def log(tmp_path):
    return lambda *lines, name="drop.log": save(tmp_path, name, "".join(f"{line}\n" for line in lines))


FIRST = report({571: "R1"})
LATER = {60: "20261221-05:00:00"}
CASES = {
    "856=7": ([FIRST, report({487: None, 856: 7})], {}),
    "856=6 with 487=0": ([FIRST, report({856: 6, 571: "R2", 572: "R1", 1003: "2"})], {}),
    "150=H by 1126": ([FIRST, report({150: "H", 1003: "2", 1126: "1"})], {}),
    "a cancel that names only the report": ([FIRST, fix_report({**BARE, 487: 1, 571: "R2", 572: "R1"}, [])], {}),
    "856=5": ([FIRST, report({856: 5, 1003: "2", 572: "R1"}, "B")], {"B GOLD": 4}),
    "a chain of corrections": (
        [
            FIRST,
            report({150: "G", 1003: "2", 1126: "1", 32: 5}),
            report({487: 2, 1003: "3", 1126: "2", 32: 6, **LATER}),
        ],
        {"A GOLD": 6},
    ),
    "a cancel of a correction": ([FIRST, report({487: 2, 1003: "2", 1126: "1"}, "B"), report({487: 1, 1003: "2"})], {}),
    "a corrected contract": ([FIRST, report({487: 2, 1003: "2", 1126: "1", 55: "GOLDM"})], {"A GOLDM": 4}),
    "a corrected side": ([FIRST, report({487: 2, 572: "R1"}, side="2")], {"A GOLD": -4}),
    "cancelled and booked again": (
        [FIRST, report({487: 1}), report({1003: "2", 1126: "1"}, "B")],
        {"B GOLD": 4},
    ),
    "one id in two contracts": (
        [report({}), report({55: "GOLDM"}), report({487: 1, 1003: "2", 1126: "1", 55: "GOLDM"})],
        {"A GOLD": 4},
    ),
    "one side of a cross": ([report({}), report({}, "B", "2"), report({487: 1}, "B", "2")], {"A GOLD": 4}),
    "a resent report": ([FIRST, FIRST, report({571: "R1", 43: "Y"})], {"A GOLD": 4}),
    "FIX 4.4 by execution id": (
        [report({**NO_IDS, 17: f"E{n}", 571: f"R{n}"}) for n in (1, 2)]
        + [report({**NO_IDS, 17: "E3", 571: "R3", 572: "R1", 487: 2}, "B")],
        {"A GOLD": 4, "B GOLD": 4},
    ),
    "FIX 4.4 by report id": ([report({**NO_IDS, 571: 1}), report({**NO_IDS, 571: 2, 572: 1, 856: 6})], {}),
    "FIX 4.2": (
        [
            execution({17: 1, 20: 0, 150: 0, 32: 0}),
            execution({17: 2, 20: 0, 150: 1, 75: None, 541: None, 200: "202702", 205: 5}),
            execution({17: 3, 20: 2, 19: 2, 150: 1, 32: 9}),
            execution({17: 4, 20: 3, 150: 2}),
        ],
        {"A GOLD": 9},
    ),
    "Execution Reports": (
        [execution({17: n, 150: "F"}) for n in (1, 2)]
        + [execution({17: 3, 19: 1, 150: "H"}), execution({17: 4, 150: 4})],
        {"A GOLD": 4},
    ),
    "both kinds": ([execution({17: 9, 150: "F"}), FIRST], {"A GOLD": 4}),
    "MCX's client": ([report({25007: "K9"}, "A1")], {"K9 GOLD": 4}),
    "a trading symbol, and another exchange": (
        [report({55: "GOLD05FEB27", 541: None}), report({55: "INFY", 541: None, 207: "XNSE"})],
        {"A GOLD": 4},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_what_stands_in_any_order(log, case):
    lines, expected = CASES[case]
    for order in itertools.permutations(lines):
        assert standing(messages(log(*order))) == expected


def test_the_original_may_be_in_another_log(log):
    cancel = log(report({487: 1, 1003: "2", 572: "R1"}), name="a.log")
    assert standing(messages(cancel, log(FIRST, name="a.log.1"))) == {}
    assert "the fill 'R1' that it amends cannot be found" in refusal(cancel)


def test_an_original_that_was_sent_before_is_named_by_its_id(log):
    path = log(report({487: 1, 1003: "2", 1126: "1"}))
    assert [(trade["id"], trade["cancelled"]) for trade in messages(path)] == [("1", True)]
    assert "a fill that is not in it" in notes(path)


def test_the_fills_of_one_matching_event(log):
    fills = [report({1506: number}) for number in (1, 2)]
    assert standing(messages(log(*fills, report({1506: 2, 487: 1, 1126: "1"})), fix_id=1506)) == {"A GOLD": 4}
    assert "it names 2 fills" in refusal(log(*fills, report({1506: 3, 487: 1, 1126: "1"})), fix_id=1506)
    assert standing(messages(log(FIRST, report({571: "R2"})), fix_id=1003)) == {"A GOLD": 4}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([FIRST, report({32: 5})], "different fills share the id '1', and would count as one. Name the tag"),
        ([FIRST, report({571: "R2"})], "give --fix-id 571"),
        ([FIRST, report({856: 3})], "tag 856 (report type): '3' is not a new trade, a cancel or a correction"),
        ([FIRST, report({1003: "2", 1126: "1"})], "neither a cancel nor a correction"),
        ([FIRST, report({487: 2, 55: "GOLDM"})], "has another contract, side or date"),
        ([execution({17: 1, 150: "F"}), execution({17: 2, 150: "G"})], "tag 19 (the original's execution id): it is"),
        ([report({207: "XNCD"})], "this file is NCDEX's"),
        ([fix_report(sides=[("1", "CM1", None, "A")])], "--tm CODE"),
    ],
)
def test_what_cannot_be_placed_is_refused(log, lines, cause):
    assert cause in refusal(log(*lines))
