import datetime as dt
import gzip
import io
import os
import tarfile
import threading
import zipfile

import openpyxl
import pytest

from slabwatch.files.reading.containers import archives, sources
from support.reading import POSITIONS, held, notes, refusal, save

BOOK = f"{POSITIONS}\n2026-12-21,CM1,TM1,A,GOLD,2027-02-05,5\n".encode()
HEADER = POSITIONS.split(",")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(name, content):
    buffer, member = io.BytesIO(), tarfile.TarInfo(name)
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def row(client, lots):
    return [dt.date(2026, 12, 21), 55550, "TM1", client, "GOLD", dt.datetime(2027, 2, 5), lots]


def workbook(folder, sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for cells in rows:
            sheet.append(cells)
    change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(BOOK),
        zipped({"day/book.csv": BOOK, "__MACOSX/day/._book.csv": b"\0\5", "day/": b"", "read me.txt": b"Hello"}),
        zipped({"inner.zip": zipped({"book.csv.gz": gzip.compress(BOOK)})}),
        tarred("book.csv", BOOK),
    ],
    ids=["gzip", "zip", "nested", "tar"],
)
def test_archives_are_told_by_content_and_refused_when_cut_off(tmp_path, content):
    assert held(save(tmp_path, "download", content)) == [("A", 5)]
    assert "damaged or cut off" in refusal(save(tmp_path, "download", content[:-12]))


def test_limits_on_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2 * sources.MEBIBYTE)
    part = b"\n" * sources.MEBIBYTE
    for content in (
        gzip.compress(part) * 3,
        zipped({"a": part * 3}),
        zipped({name: gzip.compress(part) for name in "abc"}),
        zipped({"xl/workbook.xml": part * 3}),
    ):
        assert "unpacks past the limit of 2 MiB" in refusal(save(tmp_path, "bomb", content))
    nested = BOOK
    for _ in range(5):
        nested = gzip.compress(nested)
    assert "nested past the limit" in refusal(save(tmp_path, "deep", nested))


def test_a_folder_leaves_out_what_is_no_input_and_says_so(tmp_path):
    save(tmp_path, "day/book.csv", BOOK)
    save(tmp_path, ".book.csv.swp", BOOK.replace(b",5", b",6"))
    for name in ("final.json", "snapshot", "reports/clients.csv"):
        save(tmp_path, f"out/2026-12-18/{name}", BOOK.replace(b",5", b",7"))
    others = {
        "circular.pdf": b"%PDF-1.7\n\x02\x03",
        "notes.txt": b'"Call" the desk',
        "MCX_MRG_1_20261221.csv": b"10,21122026,CM1,0\n",
        "statement.csv": b"date,cm,tm,client,commodity,concentration margin\n2026-12-21,CM1,TM1,A,GOLD,5\n",
        "charges.csv": b"date,cm,tm,client,commodity,amount\n2026-12-21,CM1,TM1,A,GOLD,5\n",
        "out/events.jsonl": b'{"type":"margin_change","cause":"trade"}\n',
        "out/rejects.jsonl": b"",
    }
    for name, content in others.items():
        save(tmp_path, name, content)
    (tmp_path / "day" / "loop").symlink_to(tmp_path)
    assert held(tmp_path) == [("A", 5)]
    assert len(notes(tmp_path).splitlines()) == len(others)
    assert "nothing to read" in refusal(tmp_path / "out")


def test_a_table_that_nearly_fits_is_refused_even_in_a_folder(tmp_path):
    save(tmp_path, "a.csv", BOOK)
    save(tmp_path, "b.csv", BOOK.replace(b"lots", b"ltos"))
    assert "b.csv, row 1: this looks like a table of positions" in refusal(tmp_path)


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[BOOK], daemon=True).start()
    assert held(pipe) == [("A", 5)]


def test_a_workbooks_cells_are_read_as_they_are_shown(tmp_path):
    def change(book):
        book["Book"]["D3"].number_format = "000"
        book["Old"].sheet_state = "hidden"

    sheets = {
        "Notes": [["Kept by the desk"]],
        "Book": [["Positions"], HEADER, row(7, 0.1 * 3 * 10), row(7, -2), row("0007", "1,200")],
        "Old": [HEADER, row("X", 1)],
        "More": [[], [None, *HEADER], [None, *row(123456789012, 4)]],
    }
    path = workbook(tmp_path, sheets, change)
    assert held(path) == [("007", 3), ("7", -2), ("0007", 1200), ("123456789012", 4)]
    assert "sheet Old: the sheet is hidden" in notes(path)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[], HEADER, row("A", 0.5)], "book.xlsx, row 3, column lots"),
        ([HEADER, row(12345678901234567, 1)], "column client: a spreadsheet turned this code"),
        ([[*HEADER[:-1], "long", "short"], [*row("A", 5), "#DIV/0!"]], "column short: '#VALUE!' is not a number"),
    ],
)
def test_damaged_workbooks(tmp_path, rows, expected):
    assert expected in refusal(workbook(tmp_path, {"Book": rows}))


def test_a_stray_far_cell_is_refused_before_it_takes_all_memory(tmp_path):
    path = workbook(tmp_path, {"Book": [HEADER]}, lambda book: book["Book"].cell(1_000_000, 16_000, "x"))
    assert "spans more than the limit" in refusal(path)


def test_an_archive_of_many_files(tmp_path):
    members = {f"{number:03}.csv": BOOK.replace(b",A,", b",K%d," % number) for number in range(60)}
    assert held(save(tmp_path, "many.zip", zipped(members))) == [(f"K{number}", 5) for number in range(60)]
