import datetime as dt
import json
import zipfile

import openpyxl
import pytest
import xlsxwriter
from click.testing import CliRunner

from slabwatch.cli.main import main
from slabwatch.margin.loading import load_rulebook
from slabwatch.record.published import PublishedDay, write_published_day
from slabwatch.record.update import updating
from support.closed_days import closing_quote, final_of, position

ADDED = "Concentration Margin Added"


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """A lot above the 2,000th costs Rs 2,500.50. On the 21st 007 pays for 400, and each of the others for one."""
    out = tmp_path_factory.mktemp("out")
    for date, lots in (("2026-12-18", 2002), ("2026-12-21", 2400)):
        others = [("CM1", "TM3", "=1+1"), ("CM1", "TM4", "B"), ("CM1", "TM2", "B")]
        held = [position(account, "GUARSEED10", 2001, date=date) for account in others]
        held.append(position(("CM1", "TM1", "007"), "GUARSEED10", lots, date=date))
        final = final_of(load_rulebook("nccl"), *held, closing_quote("GUARSEED10", "5001", 40_000, date=date))
        with updating(out) as folder:
            write_published_day(folder, PublishedDay(final, None))
    return out


@pytest.fixture
def merge(days, tmp_path):
    def run(table, *flags, status=0, column="Other", member=("--tm", "TM1")):
        if isinstance(table, str | bytes):
            content, table = table.encode() if isinstance(table, str) else table, tmp_path / "margins.csv"
            table.write_bytes(content)
        out = tmp_path / f"merged-{table.name}"
        out.unlink(missing_ok=True)
        arguments = ["merge", table, "--from", days, "--column", column, "--out", out, *member, *flags]
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert (result.exit_code, out.exists()) == (status, status == 0), result.output
        result.file, result.content = out, out.read_bytes() if status == 0 else None
        return result

    return run


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_nothing_else_in_a_text_file_changes(merge, encoding, end):
    lines = [
        ("Margins, Café & Co",) * 2,
        ("", ""),
        ("TM,Client Code,Name,Other (Rs),Initial", f"TM,Client Code,Name,Other (Rs),Initial,{ADDED}"),
        ('TM1,007,"A, ""B""\nC","Rs 1,00,000.5",1.10', 'TM1,007,"A, ""B""\nC","Rs 11,00,200.50",1.10,1000200.00'),
        ("TM1,7, é ,n/a,2", "TM1,7, é ,n/a,2,0.00"),
        ("TM3,'=1+1,,,3", "TM3,'=1+1,,2500.50,3,2500.50"),
        ("TM4,B,,,0", "TM4,B,,2500.50,0,2500.50"),
        ("TM2, B ,b,(500),4", "TM2, B ,b,2000.50,4,2500.50"),
        ("Total,,,99500.5,10.1", "Total,,,1107202.00,10.1,1007701.50"),
    ]
    before, after = (end.join(side).encode(encoding) for side in zip(*lines, strict=True))
    result = merge(before, member=())
    assert result.content == after
    assert "Rs 10,07,701.50 added to Other for 4 clients" in result.stdout


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("UCC;Other\n007;1.000,25\n", f"UCC;Other;{ADDED}\n007;1.001.200,25;1000200,00\n"),
        ("UCC;Other\n007;1,00,000.25\n", f"UCC;Other;{ADDED}\n007;11,00,200.25;1000200.00\n"),
        ('UCC,Other\n007,"100,000"\n', f'UCC,Other,{ADDED}\n007,"1,100,200.00",1000200.00\n'),
        ("UCC\tOther\t\n007\t0.125\t\n", f"UCC\tOther\t{ADDED}\t\n007\t1000200.125\t1000200.00\t\n"),
        ("UCC,Name,Other\n007,Total Co,1\n", f"UCC,Name,Other,{ADDED}\n007,Total Co,1000201.00,1000200.00\n"),
    ],
)
def test_a_tables_own_style_is_kept(merge, before, after):
    assert merge(before).content.decode() == after


def test_a_merged_table_is_refused(merge):
    assert "already merged" in merge(merge("Client,Other\n007,1\n").file, status=1).stderr


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Client,Other\n8,1\n", "no row for 1 charged client: CM1/TM1/007 (Rs 10,00,200.00)"),
        ("Client,Other,Total Margin\n007,1,5\n", "column Total Margin: it would keep its old figure"),
        ("Client,Other\n007,1\nTotal,9\n", "not of these rows"),
        ("Client,Other\n007,1\n007,2\n", "CM1/TM1/007 is also at"),
        ("Client,Other\n007,ten\n", "row 2, column Other: 'ten' is not a number"),
        ("Client,Other\n007,1,200\n", "in quotes"),
        ("TM,Client,Others\nTM1,007,1\n", "Did you mean Others?"),
        ("Who,Other\n007,1\n", "--client-column"),
        ("Date,Client,Other\n2026-12-10,007,1\n", "--date"),
        ('[{"client": "007", "Other": 1}]', "CSV, TSV or xlsx"),
        ("", "no row has"),
    ],
)
def test_what_cannot_be_merged_is_refused_and_nothing_is_written(merge, table, cause):
    assert cause in merge(table, status=1).stderr


def test_a_column_in_lakhs_is_refused(merge):
    assert "not hold rupees" in merge("Client,Other lakh\n007,1\n", column="Other lakh", status=1).stderr


def test_flags_pick_the_member_the_day_and_the_client_column(merge):
    answer = json.loads(
        merge("Who,Other\nB,1\n007,1\n", "--client-column", "who", "--date", "2026-12-18", "--json").stdout
    )
    assert [(row["client"], row["amount"]) for row in answer["added"]] == [("007", "5001.00")]
    assert "could be CM1/TM2/B or CM1/TM4/B" in merge("Client,Other\nB,1\n", member=(), status=1).stderr
    lacking = json.loads(merge("Client,Other\n007,1\n", "--json", member=(), status=1).stdout)["missing"]
    assert sorted(row["client"] for row in lacking) == ["=1+1", "B", "B"]


def test_typed_totals_and_shortfalls_that_are_named_are_brought_up_to_date(merge):
    table = "Client,Other,Total,Paid,Short,Net Worth\n007,1,5,200,0,9\n8,2,2,0,2,9\nTotal,3,7,200,2,\n"
    named = ("--total", "Total", "--shortfall", "Short", "--collected", "Paid")
    assert "column Net Worth" in merge(table, *named, status=1).stderr
    assert merge(table, *named, "--leave", "Net Worth").content.decode().splitlines()[1:] == [
        "007,1000201.00,1000205.00,200,1000005.00,9,1000200.00",
        "8,2,2,0,2,9,0.00",
        "Total,1000203.00,1000207.00,200,1000007.00,,1000200.00",
    ]


def test_the_tables_own_date_picks_the_day(merge):
    assert merge("Date,Client,Other\n18-12-2026,007,1\n").content.endswith(b"007,5002.00,5001.00\n")
    both = merge("Date,Client,Other\n18-12-2026,007,1\n21-12-2026,007,1\n").content
    assert both.endswith(b"18-12-2026,007,1,\n21-12-2026,007,1000201.00,1000200.00\n")


def test_nothing_else_in_a_workbook_changes(merge, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "margins.xlsx") as book:
        book.add_worksheet("Cover").write("A1", "Keep me")
        sheet, rupees = book.add_worksheet("Margins"), book.add_format({"num_format": "#,##0.00"})
        sheet.write_row("B3", ["TM", "Client", "Other", "Total"], book.add_format({"bold": True}))
        for row, (tm, client) in enumerate([("TM1", 7), ("TM4", "B"), ("TM2", "B"), ("TM2", "Z"), ("TM3", "'=1+1")], 4):
            sheet.write_row(f"B{row}", [tm, client], book.add_format({"num_format": "000"}))
            sheet.write_formula(f"E{row}", f"=D{row}*2", None, 20)
        sheet.write_column("D4", [10.25, "=4+6", None, 10], rupees)
        sheet.write("A1", dt.date(2026, 12, 21))
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=Margins!$D$4:$D$7"})
        sheet.insert_chart("J2", chart)
    result = merge(tmp_path / "margins.xlsx", member=())
    sheet = openpyxl.load_workbook(result.file, read_only=True)["Margins"]
    assert list(sheet.iter_rows(min_row=3, min_col=2, values_only=True)) == [
        ("TM", "Client", "Other", "Total", ADDED),
        ("TM1", 7, 1000210.25, "=D4*2", 1000200),
        ("TM4", "B", "=(4+6)+2500.50", "=D5*2", 2500.5),
        ("TM2", "B", 2500.5, "=D6*2", 2500.5),
        ("TM2", "Z", 10, "=D7*2", 0),
        ("TM3", "'=1+1", 2500.5, "=D8*2", 2500.5),
    ]
    assert (sheet["F3"].font.bold, sheet["F4"].number_format) == (True, "#,##0.00")
    assert openpyxl.load_workbook(result.file, data_only=True)["Margins"]["E4"].value is None
    old, new = zipfile.ZipFile(tmp_path / "margins.xlsx"), zipfile.ZipFile(result.file)
    assert [name for name in old.namelist() if old.read(name) != new.read(name)] == ["xl/worksheets/sheet2.xml"]
    assert "already merged" in merge(result.file, status=1).stderr
