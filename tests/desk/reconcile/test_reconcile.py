import gzip
import json

import openpyxl
import pytest

from support.closed_days import closing_quote, position
from support.desk import BLOCKS, CHARGES, DAY, FIRST_DAY, answer, codes, invoke, run_folder

CLIENTS = {account: amount for account, amount in CHARGES.items() if account[2]}
OF_CM1 = {account: amount for account, amount in CLIENTS.items() if account[0] == "CM1"}
UDIFF_HEADER = "Sgmt,Src,BizDt,Lvl,ClrMmbId,BrkrOrCtdnPtcptId,ClntTp,ClntId,TckrSymb,CncntrtnMrgn,DvlmntMrgn\n"


@pytest.fixture
def reconcile(folder, tmp_path):
    def check(text, *flags, name="statement.csv", status=0, out=folder):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return answer("reconcile", tmp_path / name, *flags, "--from", out, status=status)

    return check


@pytest.fixture
def refusal(folder, tmp_path):
    def refused(text, status=1):
        (tmp_path / "s.csv").write_text(text)
        return invoke("reconcile", tmp_path / "s.csv", "--from", folder, status=status).stderr

    return refused


def table(amounts, date=DAY):
    rows = (f"{date},{cm},{tm or ''},{client or ''},{amount}\n" for (cm, tm, client), amount in amounts.items())
    return "Date,Clearing Member,Trading Member,Client Code,Concentration Margin (Rs)\n" + "".join(rows)


def udiff(amounts, level="P"):
    return "".join(f"CO,NCCL,{DAY},{level},{cm},{tm},C,{client},,{a},\n" for (cm, tm, client), a in amounts.items())


def old_margin(block, amounts):
    def record(width, fields):
        return ",".join(fields.get(number, "0.00") for number in range(1, width + 1)) + "\n"

    clients = (record(22, {1: "30", 2: tm, 4: client, 18: amount}) for (_, tm, client), amount in amounts.items())
    repeats = record(22, {1: "20", 18: "5"}), record(22, {1: "40", 18: "5"})
    return record(24, {1: "10", 2: "22122026", 3: "CM1", 21: block}) + repeats[0] + "".join(clients) + repeats[1]


def differences(result):
    return [(each["level"], *codes(each), each["ours"], each["theirs"]) for each in result["differences"]]


def test_clients_and_members_agree(reconcile):
    result = reconcile(table(CHARGES))
    assert (result["agrees"], result["compared"], result["date"], result["readings"]) == (True, 6, DAY, [])


def test_a_paisa_a_missing_client_and_an_extra_one_all_differ(reconcile):
    stated = CLIENTS | {("CM1", "TM1", "ABC"): "620000.01", ("CM1", "TM1", "OTHER"): "5"}
    del stated["CM1", "TM2", "007"]
    assert differences(reconcile(table(stated), status=1)) == [
        ("client", "CM1", "TM2", "007", "3565000.00", None),
        ("client", "CM1", "TM1", "OTHER", "0.00", "5.00"),
        ("client", "CM1", "TM1", "ABC", "620000.00", "620000.01"),
    ]
    assert len(reconcile(table(stated), "--tolerance", "5", status=1)["differences"]) == 1


def test_a_members_statement_is_not_blamed_for_other_members_clients(reconcile):
    of_tm2 = {("", "TM2", "007"): "3565000"}
    assert "Not compared: 3 of our figures" in reconcile(UDIFF_HEADER + udiff(of_tm2))["notes"][0]
    assert reconcile(UDIFF_HEADER + udiff(OF_CM1))["compared"] == 3
    as_clearing_member = "Margin_NCCL_CO_0_CM_CM1_20261222_F_0000.csv"
    only_tm2 = UDIFF_HEADER + udiff({("CM1", "TM2", "007"): "3565000"})
    assert len(reconcile(only_tm2, name=as_clearing_member, status=1)["differences"]) == 2


def test_udiff_takes_totals_and_adds_up_contracts_only_where_there_is_no_total(reconcile):
    abc, secret = ("CM1", "TM1", "ABC"), ("CM2", "TM9", "SECRET")
    totals = udiff(CLIENTS | {abc: "", ("CM1", "TM2", "TWIN"): ""})
    contracts = udiff({abc: "600000", secret: "1"}, "C") + udiff({abc: "20000"}, "C")
    assert reconcile(UDIFF_HEADER + contracts + totals + ",,,,,,,,,,\n")["agrees"]


def test_an_own_account_is_its_trading_members_code(reconcile, tmp_path):
    day = [
        position(("C", "T", "T"), "GUARSEED10", 2080, date=DAY),
        closing_quote("GUARSEED10", "3100", 40_000, date=DAY),
    ]
    rows = f"CO,NCCL,{DAY},P,C,T,P,,,100000,\nCO,NCCL,{DAY},P,C,T,P,T,,24000,\n"
    assert reconcile(UDIFF_HEADER + rows, out=run_folder(tmp_path, day))["compared"] == 1


def test_a_blank_column_is_reported_and_never_read_as_zero(reconcile):
    nobody_charged = {("CM1", "TM7", "X"): ""}
    for text in (UDIFF_HEADER + udiff(nobody_charged), table(nobody_charged), old_margin("", {})):
        result = reconcile(text, status=1)
        assert (len(result["blank"]), result["agrees"]) == (1, False)
        assert all(each["theirs"] is None and each["level"] == "client" for each in result["differences"])


def test_the_shared_udiff_sample_is_blank(folder, pytestconfig):
    samples = list((pytestconfig.rootpath.parent / "shared/data/udiff").glob("Margin_*"))
    if not samples:
        pytest.skip("../shared/data is not here")
    told = invoke("reconcile", samples[0], "--from", folder, status=1).output
    assert "CncntrtnMrgn is blank throughout" in told
    assert "DvlmntMrgn" in told


def test_the_old_margin_file_has_clients_and_the_block(reconcile, refusal):
    assert reconcile(old_margin(BLOCKS["CM1"], OF_CM1))["compared"] == 4
    wrong = reconcile(old_margin("1.00", OF_CM1), status=1)
    assert differences(wrong) == [("block", "CM1", None, None, BLOCKS["CM1"], "1.00")]
    assert "row 2: this record of type 30 ends after 4" in refusal(old_margin("1", {}).split("\n")[0] + "\n30,T,0,A")


def test_blocks_and_commodities_in_a_users_table(reconcile):
    blocks = "".join(f"{cm},{amount}\n" for cm, amount in BLOCKS.items())
    assert reconcile("cm,block\n" + blocks, "--date", DAY)["compared"] == 2
    assert any(
        "head the column Block" in note for note in reconcile("cm,amount\n" + blocks, "--date", DAY, status=1)["notes"]
    )
    wrong = reconcile(f"date,tm,client,commodity,amount\n{DAY},TM9,SECRET,Jeera,1550000\n", status=1)
    assert sorted(each["commodity"] for each in wrong["differences"]) == ["GUARSEED", "JEERA"]


def test_a_statement_as_people_save_it(reconcile, tmp_path):
    rows = [["Margin statement"], [], ["CLIENT CODE", " tm ", "Business Date", "Conc. Margin"]]
    rows += [
        ["007", "TM2", "22-Dec-26", "35,65,000"],
        [],
        ["TWIN", "TM2", "22/12/2026", "-"],
        ["Total", "", "", "35,65,000"],
    ]
    text = "".join(";".join(row) + "\r\n" for row in rows)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "saved.xlsx")
    for content in (text.encode("utf-16"), gzip.compress(text.encode()), (tmp_path / "saved.xlsx").read_bytes()):
        assert reconcile(content)["compared"] == 2


def test_a_code_that_lost_its_zeros_is_pointed_out(reconcile):
    result = reconcile(table({("CM1", "TM2", "7"): "3565000"}), status=1)
    assert any("leading zeros" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("rules", "symbol", "lots"),
    [("mcxccl", "GOLD", 9000), ("nccl", "GUARSEED10", 9000), ("mccil", "DIAMOND1CT", 59_000)],
)
def test_every_report_of_ours_reconciles(tmp_path, rules, symbol, lots):
    accounts = [("C1", "T1", "007"), ("C1", "T2", "=1+1"), ("C2", "T2", "-A"), ("C2", "C2", "C2")]
    day = [closing_quote(symbol, "1234.5", 40_000), *(position(account, symbol, lots) for account in accounts)]
    out = run_folder(tmp_path, day, rules=rules)
    reports = [out / FIRST_DAY / "client_margins.csv", *(out / FIRST_DAY / "reports").iterdir()]
    assert len(reports) > 4
    for report in reports:
        assert answer("reconcile", report, "--from", out)["compared"] > 0, report


def test_mccils_files_with_no_header(reconcile, tmp_path):
    (tmp_path / "limits.toml").write_text(
        'extends = "mccil"\n[[versions]]\neffective = 2026-01-01\ncircular = "Ours"\n'
        '[versions.commodities]\nDIAMOND = { member_limit = "50000 Lot" }\n'
    )
    day = [position(("C", "T", "A"), "DIAMOND1CT", 49_000), closing_quote("DIAMOND1CT", "100")]
    out = run_folder(tmp_path, day, rules=tmp_path / "limits.toml")
    assert reconcile("21122026,C,T,A,1000.00\n", out=out)["compared"] == 1
    assert reconcile("Concentration margin\nMember:,C\n\n21-Dec-2026,C,T,33000\n", out=out)["compared"] == 1
    nobody = reconcile("Date,CM,TM,Amount\n", name="C_Concentration_Margin_21122026.csv", out=out, status=1)
    assert differences(nobody) == [("trading_member", "C", "T", None, "33000.00", None)]


def test_a_statement_dated_by_the_day_that_it_applies_to(reconcile):
    result = reconcile(table({("CM1", "TM1", "ABC"): "124000"}), status=1)
    assert result["matches"] == [{"date": FIRST_DAY, "readings": {}, "toml": None}]
    assert reconcile(table(CHARGES, "2026-12-23"), status=1)["matches"][0]["date"] == DAY
    assert reconcile(table(CHARGES, "2026-12-23"), "--date", DAY)["agrees"]


@pytest.mark.parametrize("readings", [{"slabs": "flat"}, {"slabs": "flat", "hedgers_in_member_oi": False}])
def test_the_readings_that_reproduce_a_statement_are_named_and_can_be_adopted(reconcile, tmp_path, readings):
    lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in readings.items())
    (tmp_path / "theirs.toml").write_text(f'extends = "nccl"\n[readings]\n{lines}')
    theirs = json.loads((run_folder(tmp_path / "a", rules=tmp_path / "theirs.toml") / DAY / "final.json").read_text())
    statement = table({codes(charge): charge["amount"] for charge in theirs["charges"]})
    result = reconcile(statement, status=1)
    assert result["readings"] == [readings]
    (tmp_path / "adopted.toml").write_text(result["toml"])
    assert reconcile(statement, out=run_folder(tmp_path / "b", rules=tmp_path / "adopted.toml"))["agrees"]


def test_a_table_of_several_days_needs_a_date(reconcile, refusal):
    both = table(CLIENTS) + f"{FIRST_DAY},CM1,TM1,ABC,124000\n"
    assert "Give the business day with --date" in refusal(both, status=2)
    assert [reconcile(both, "--date", day)["compared"] for day in (FIRST_DAY, DAY)] == [1, 4]


def test_refusals(refusal):
    assert "is not a statement" in refusal("hello\n")
    assert "is not a statement" in refusal("")
    assert "no column for the concentration margin" in refusal("cm,tm,client,SPAN\nA,B,C,1\n")
    assert "row 2, column Concentration Margin (Rs): 'lots' is not a number" in refusal(
        table({("A", "B", "C"): "lots"})
    )
    assert "no final for 2026-01-05" in refusal(table(CHARGES, "2026-01-05"))
    assert "has no date" in refusal("client,amount\nABC,1\n", status=2)
