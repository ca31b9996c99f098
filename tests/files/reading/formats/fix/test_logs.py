import pytest

from support.reading import TRADE_TAGS, fix_report, inputs_of, messages, refusal, save, udiff

BUYER = {"cm": "CM1", "tm": "TM1", "client": "A"}


@pytest.fixture
def log(tmp_path):
    return lambda *lines: save(tmp_path, "drop.log", "".join(f"{line}\n" for line in lines))


@pytest.mark.parametrize("separator", ["\x01", "|", "^A"])
@pytest.mark.parametrize("frame", ["{}", "{}\r\n", "20261221-04:30:00.123 : {} (in)\n"])
def test_logs_and_raw_streams(tmp_path, separator, frame):
    reports = [fix_report(kind="A"), fix_report(), fix_report(kind="8"), fix_report({1003: "2", 201: 0, 202: "13.0"})]
    text = "".join(frame.format(report.replace("\x01", separator)) for report in reports)
    future, option = messages(save(tmp_path, "x", text))
    contract = {"symbol": "GOLD", "expiry": "2027-02-05"}
    assert future == {
        "type": "trade",
        "date": "2026-12-21",
        **contract,
        "id": "1",
        "lots": 4,
        "price": "134894",
        "buy": BUYER,
    }
    assert option == future | {"id": "2", "option": "PE", "strike": "13"}


def test_rows_are_the_lines_of_the_log(log):
    [batch] = inputs_of(log("Session started", fix_report({58: "FIX.4.4"}), "", fix_report())).batches()
    assert batch.rows == [2, 4]


def test_a_spread_counts_by_its_legs_and_each_side_has_its_own_parties(log):
    sides = [("1", "CM1", "TM1", "A"), ("2", None, "TM2", "B")]
    [trade] = messages(log(fix_report({442: 3, 55: "GOLDFEBAPR"}), fix_report({442: 2}, sides)), cm="CM9")
    assert (trade["buy"], trade["sell"]) == (BUYER, {"cm": "CM9", "tm": "TM2", "client": "B"})


def test_a_correction_has_the_same_version_as_in_the_trade_file(log, tmp_path):
    [from_file] = messages(save(tmp_path, "t.csv", udiff(TRADE_TAGS, {"RptdTxSts": "MD"})))
    correction, cancel = messages(log(fix_report({487: 2}), fix_report({487: 1, 32: None, 31: None})))
    assert correction["version"] == from_file["version"] == 36_001
    assert cancel["cancelled"]


def test_corrections_within_a_second_keep_their_order_and_a_resend_changes_nothing(log):
    first, second = (fix_report({487: 2, 34: number, 32: lots}) for number, lots in [(7, 9), (8, 5)])
    assert [trade["version"] for trade in messages(log(first, second, first))] == [36_001, 36_002, 36_001]
    later, earlier = (fix_report({487: 2, 60: f"20261221-04:30:00.{part}"}) for part in ("900", "100"))
    assert [trade["version"] for trade in messages(log(later, earlier))] == [36_001, 36_000]


@pytest.mark.parametrize(
    ("tags", "option"),
    [
        ({541: None, 200: "202702"}, None),
        ({541: None, 200: "202702", 205: 5, 201: 0, 202: "0.00"}, None),
        ({541: None, 55: "GOLD27FEBFUT"}, None),
        ({461: "OPAFPS", 202: 5}, "PE"),
        ({55: "GOLD05FEB27C5", 167: "OPT"}, "CE"),
    ],
)
def test_a_contract_in_any_of_its_spellings(log, tags, option):
    _, trade = messages(log(fix_report(), fix_report({1003: "2", **tags})))
    assert (trade["symbol"], trade["expiry"], trade.get("option")) == ("GOLD", "2027-02-05", option)


def test_an_own_account_has_its_members_code(log):
    [trade] = messages(log(fix_report({581: 3}, [("1", "CM1", None, None)])), tm="TM7")
    assert trade["buy"] == {"cm": "CM1", "tm": "TM7", "client": "TM7"}


def test_a_log_and_a_table_may_not_give_one_fill_two_ids(log, tmp_path):
    table = save(tmp_path, "t.csv", udiff(TRADE_TAGS, {}))
    assert len(messages(log(fix_report()), table)) == 2
    assert "report the same 1 fill under different ids" in refusal(log(fix_report({1003: "9"})), table)


def test_ncdex_quantities_are_tonnes_unless_marked_as_contracts(log):
    guar = {55: "GUARSEED10", 32: 50}
    path = log(fix_report(guar), fix_report({**guar, 1003: "2", 854: 1}))
    assert [trade["lots"] for trade in messages(path, rules="nccl")] == [10, 50]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (fix_report()[:-30], "row 2, tag 10 (checksum): it is missing, so the message is cut off"),
        (fix_report()[:20] + fix_report(), "row 2, tag 10 (checksum): it is missing"),
        (fix_report()[12:], "row 2: a message has lost its start"),
        (fix_report().replace("32=4", "32=5"), "row 2, tag 10 (checksum): it does not match"),
        (fix_report({32: "0.5"}), "row 2, tag 32 (quantity): 0.5 is not a whole number of lots"),
        (fix_report({1003: None}), "row 2, tag 1003 (trade id): it is missing"),
        (fix_report({487: 4}), "tag 487"),
        (fix_report({201: 1}), "an option needs its strike"),
        (fix_report({461: "OCAFPS"}), "row 2, tag 202 (strike): an option needs its strike"),
        (fix_report({55: "GOLD05FEB27", 201: 1, 202: 5}), "row 2, tag 55 (symbol): 'GOLD05FEB27' is not the contract"),
        (fix_report(sides=[("1", None, "TM1", "A")]), "--cm"),
    ],
)
def test_damage(log, line, expected):
    assert expected in refusal(log(fix_report(), line))


def test_a_masked_log_is_read_though_a_few_checksums_match_by_chance(log):
    masked = [fix_report({1003: number}).replace("\x011=A\x01", "\x011=X\x01") for number in range(5)]
    assert len(messages(log(*masked, fix_report({1003: 9}), *masked))) == 11


def test_a_damaged_first_message_is_found_by_the_sound_one_after_it(log):
    assert "row 1, tag 10" in refusal(log(fix_report().replace("32=4", "32=5"), fix_report()))
