import csv
import io
import unicodedata
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from msgspec.structs import replace

from slabwatch.files.reports.members import client_margins, report_files
from slabwatch.files.reports.names import file_stems
from slabwatch.margin.loading import load_rulebook
from support.closed_days import closing_quote, final_of, position

A, B, SMALL = ("CM1", "TM1", "007"), ("CM2", "CM1", "B"), ("CM3", "TM3", "small")


def mcx_final(*more):
    """A lot of gold is worth Rs 1 crore, and one of silver Rs 30 lakh. CM1 both clears and trades."""
    held = [position(A, "GOLD", 120), position(A, "SILVER", -60), position(B, "GOLD", 60), position(SMALL, "GOLD", 1)]
    quotes = [closing_quote("GOLD", "100000", 1000), closing_quote("SILVER", "100000", 1000)]
    return final_of(load_rulebook("mcxccl"), *held, *quotes, *more)


def nccl_final(*held):
    return final_of(load_rulebook("nccl"), *held, closing_quote("GUARSEED10", "5000", 40_000))


def table_of(workbook):
    """From the headings down, without empty cells."""
    rows = openpyxl.load_workbook(io.BytesIO(workbook)).active.iter_rows(min_row=5, values_only=True)
    return [[cell for cell in row if cell is not None] for row in rows]


def lines_of(files):
    return {name: content.decode().splitlines() for name, content in files.items()}


def test_mcxccl_members_get_their_own_rows_in_either_role():
    tables = {name: table_of(content)[1:] for name, content in report_files(mcx_final()).items()}
    gold = ["CM1", "TM1", "007", "GOLD", "long", 1_200_000_000, 10**10, 0.12, 2, 8_000_000]
    silver = ["CM1", "TM1", "007", "SILVER", "short", 180_000_000, 3 * 10**9, 0.06, 1, 300_000]
    other = ["CM2", "CM1", "B", "GOLD", "long", 600_000_000, 10**10, 0.06, 1, 1_000_000]
    assert tables == {
        "CM1_Conc_Margin_21122026.xlsx": [
            ["CM1", "GOLD", "long", 1_200_000_000, 10**10, 0.12, 1, 2_000_000],
            ["Total of own charges", 2_000_000],
            ["Clients' charges", 8_300_000],
            ["Block on 2026-12-22", 10_300_000],
        ],
        "CM2_Conc_Margin_21122026.xlsx": [
            ["Total of own charges", 0],
            ["Clients' charges", 1_000_000],
            ["Block on 2026-12-22", 1_000_000],
        ],
        "CM1_Conc_Margin_CLI_21122026.xlsx": [gold, silver, other, ["Total", 9_300_000]],
        "CM2_Conc_Margin_CLI_21122026.xlsx": [other, ["Total", 1_000_000]],
        "TM1_Conc_Margin_CLI_21122026.xlsx": [gold, silver, ["Total", 8_300_000]],
    }


def test_client_margins_has_a_row_for_each_client_and_no_members_charge():
    assert client_margins(mcx_final()).decode().splitlines() == [
        "date,cm,tm,client,amount",
        "2026-12-21,CM1,TM1,007,8300000.00",
        "2026-12-21,CM2,CM1,B,1000000.00",
    ]


def test_nccl_files():
    files = lines_of(report_files(nccl_final(position(A, "GUARSEED10", 4800), position(B, "GUARSEED10", -2400))))
    figures = "Commodity,Unit,OI,Market OI,Share,Slab,Concentration Margin"
    a = [f"Date,CM,TM,Client Code,{figures}", "2026-12-21,CM1,TM1,007,GUARSEED,MT,24000,200000,0.12,2,8000000.00"]
    b = [a[0], "2026-12-21,CM2,CM1,B,GUARSEED,MT,12000,200000,0.06,1,1000000.00"]
    assert files == {
        "CM1_CM_Con_Margin_21122026.csv": [
            f"Date,CM,{figures}",
            "2026-12-21,CM1,GUARSEED,MT,24000,200000,0.12,1,2000000.00",
        ],
        "CM1_TM_Con_Margin_21122026.csv": a,
        "TM1_Client_Con_Margin_21122026.csv": a,
        "CM2_TM_Con_Margin_21122026.csv": b,
        "CM1_Client_Con_Margin_21122026.csv": b,
    }


def test_mccil_files_add_up_the_commodities(tmp_path):
    (tmp_path / "two.toml").write_text("""
        extends = "mccil"
        commodities.STEEL = { unit = "MT", kind = "non-agri" }
        products.STEEL = { commodity = "STEEL", units_per_lot = 1, multiplier = 1 }
        [[versions]]
        effective = 2026-01-01
        commodities.STEEL = { client_limit = "100 MT", member_limits = { TM1 = "100 MT" } }
    """)
    held = [position(A, "DIAMOND1CT", 49_000), position(A, "STEEL", 85), position(B, "STEEL", 81)]
    quotes = [closing_quote("DIAMOND1CT", "3000"), closing_quote("STEEL", "1000")]
    files = lines_of(report_files(final_of(load_rulebook(str(tmp_path / "two.toml")), *held, *quotes)))
    member = ["Date,CM,TM,Concentration Margin", "2026-12-21,CM1,TM1,50.00"]
    heading = "Date,CM,TM,Client Code,Concentration Margin"
    a, b = "2026-12-21,CM1,TM1,007,30050.00", "2026-12-21,CM2,CM1,B,10.00"
    assert files == {
        "CM1_Concentration_Margin_21122026.csv": member,
        "TM1_Concentration_Margin_21122026.csv": member,
        "CM1_Concentration_Margin_CLI_21122026.csv": [heading, a, b],
        "TM1_Concentration_Margin_CLI_21122026.csv": [heading, a],
        "CM2_Concentration_Margin_CLI_21122026.csv": [heading, b],
    }


@pytest.mark.parametrize("code", ["=1+1", "../x", "-5", "1e5", 'a,"b"', "http://x", "<r>&</r>", "{=1}", "ग्राहक"])
def test_codes_stay_text(code):
    account = (code, code, code)
    files = report_files(mcx_final(position(account, "GOLD", 70)))
    workbook = files[f"{file_stems([code])[code]}_Conc_Margin_CLI_21122026.xlsx"]
    cells = openpyxl.load_workbook(io.BytesIO(workbook)).active[6][:3]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(code, "s", None)] * 3
    assert not any("/" in name or name.startswith(".") for name in files)

    _, row = csv.reader(io.StringIO(client_margins(nccl_final(position(account, "GUARSEED10", 2400))).decode()))
    assert row[1:4] == ["'" + code if code[0] in "=-" else code] * 3


def test_no_two_codes_share_a_file_name_on_any_file_system():
    codes = ["AB", "ab", "Ab", "a/b", "a%2Fb", "a%2fb", "é", "e\u0301", "É", "𐐀" * 64, "𐐀" * 63 + "B", "CON.1", "007"]
    stems = file_stems(codes)
    assert len({unicodedata.normalize("NFC", stem).casefold() for stem in stems.values()}) == len(codes)
    assert max(len(stem.encode()) for stem in stems.values()) < 200
    assert [stems[code] for code in ("AB", "007", "a/b", "CON.1")] == ["AB", "007", "a%2Fb", "CON%2E1"]


def test_a_code_that_the_locale_cannot_spell_is_escaped(monkeypatch):
    monkeypatch.setattr("sys.getfilesystemencoding", lambda: "latin-1")
    assert file_stems(["é", "क/1"]) == {"é": "é", "क/1": "%E0%A4%95%2F1"}


def test_reports_depend_on_neither_the_clock_nor_the_order_of_charges():
    final = mcx_final()
    files = report_files(final)
    assert report_files(replace(final, charges=final.charges[::-1])) == files
    workbook = zipfile.ZipFile(io.BytesIO(files["CM1_Conc_Margin_21122026.xlsx"]))
    assert {part.date_time[0] for part in workbook.infolist()} == {1980}
    assert workbook.read("docProps/core.xml").count(b"2026-12-21T00:00:00Z") == 2


def test_an_amount_too_long_for_a_spreadsheet_keeps_its_paise():
    held = [position(A, "GOLDPETAL", 999_999_999_999), closing_quote("GOLDPETAL", "99999.99", 999_999_999_999)]
    final = final_of(load_rulebook("mcxccl"), *held)
    block = table_of(report_files(final)["CM1_Conc_Margin_21122026.xlsx"])[-1][-1]
    assert Decimal(block.replace(",", "")) == Decimal(final.blocks[0].amount)


def test_a_day_with_no_charge_has_no_reports():
    final = nccl_final(position(A, "GUARSEED10", 1))
    assert (report_files(final), client_margins(final)) == ({}, b"date,cm,tm,client,amount\n")
