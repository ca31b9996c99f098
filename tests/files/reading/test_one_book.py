"""One broker's book, saved in every way that people do, gives one final."""

import csv
import datetime as dt
import gc
import gzip
import io
import json
import zipfile

import openpyxl
import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from slabwatch.schemas.numbers import grouped
from support.reading import BHAVCOPY_TAGS, POSITION_TAGS, TRADE_TAGS, fix_report, save, udiff

DAY, FEBRUARY, APRIL = dt.date(2026, 12, 1), dt.date(2027, 2, 5), dt.date(2027, 4, 5)
BOOK = [
    ("TM1", "007", "GOLD", FEBRUARY, 2400),
    ("TM1", "7", "GOLD", FEBRUARY, -1800),
    ("TM2", "TOTAL", "GOLDM", APRIL, 186_300),
    ("TM2", "José", "GOLD", FEBRUARY, 12),
]
MARKET = [("GOLD", FEBRUARY, 130_000, 20_000), ("GOLDM", APRIL, 130_000, 200_000)]
# Market OI is 40,000 kg at 1.3 crore, so each 5% is 2,000 kg. The member is long 21,042 kg.
AMOUNTS = {
    "007": 400 * 130_000,
    "TOTAL": (2000 * 10 + 2000 * 15 + 2000 * 25 + 2000 * 35 + 8630 * 40) * 13_000,
    None: (2000 * 1 + 2000 * 2 + 2000 * 3 + 2000 * 4 + 9042 * 5) * 130_000,
}
FIELDS = (
    ["date", "cm", "tm", "client", "symbol", "expiry", "lots"],
    ["date", "symbol", "expiry", "price", "open_interest"],
)
WORDS = (
    ["Business Date", "Clearing Member", "Trading Member", "Client Code", "Symbol", "Expiry Date", "Net Lots"],
    ["DATE ", " SYMBOL", "EXPIRY_DATE", "Closing Price (Rs)", "Open Interest (Lots)"],
)


def tables(headings=FIELDS, date=str, number=str, symbol=str, dress=lambda rows: rows):
    positions = [
        [date(DAY), "CM1", tm, who, symbol(what), date(when), number(lots)] for tm, who, what, when, lots in BOOK
    ]
    quotes = [[date(DAY), symbol(what), date(when), number(price), number(oi)] for what, when, price, oi in MARKET]
    return [dress([header, *rows]) for header, rows in zip(headings, (positions, quotes), strict=True)]


def text(rows, encoding="utf-8", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue().encode(encoding)


def texts(encoding="utf-8", dialect=None, **spelling):
    return [text(rows, encoding, **dialect or {}) for rows in tables(**spelling)]


def dated(pattern):
    return lambda day: day.strftime(pattern)


def accountant(number):
    return f"({grouped(-number)})" if number < 0 else grouped(number)


def report(rows):
    total = ["Total", *[""] * (len(rows[0]) - 2), "99"]
    return [["Acme Commodities, Mumbai"], ["As on", "1 Dec 2026"], [], *rows[:2], [""] * 3, *rows[2:], [], total]


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def archive(contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as packed:
        for number, content in enumerate(contents):
            packed.writestr(f"day/{number}.csv", content)
    return buffer.getvalue()


def in_udiff(tags, cells):
    rows = [
        {"BizDt": DAY, "Brkr": tm, "BrkrOrCtdnPtcptId": tm, "ClntId": who, "TckrSymb": what, "XpryDt": when}
        | cells(lots)
        for tm, who, what, when, lots in BOOK
    ]
    return [udiff(tags, *rows), BHAVCOPY]


def drop_copy():
    return "\n".join(
        fix_report(
            {1003: abs(lots), 75: f"{DAY:%Y%m%d}", 55: what, 541: f"{when:%Y%m%d}", 32: abs(lots)},
            [(1 if lots > 0 else 2, "CM1", tm, who)],
        )
        for tm, who, what, when, lots in BOOK
    )


BHAVCOPY = udiff(
    BHAVCOPY_TAGS,
    *(
        {"BizDt": DAY, "TckrSymb": s, "XpryDt": f"{e:%d-%m-%Y}", "ClsPric": p, "OpnIntrst": oi}
        for s, e, p, oi in MARKET
    ),
)
DATE_PATTERNS = ["%d-%b-%y", "%d%b%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y%m%d", "%Y-%m-%d 00:00:00", "%d/%m/%Y 00:00"]
MESSY = {"headings": WORDS, "number": accountant, "symbol": lambda name: f" {name.lower():12}", "dress": report}
WAYS = {
    "clean": texts,
    **{name: lambda name=name: texts(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    **{repr(mark): lambda mark=mark: texts(dialect={"delimiter": mark}, **MESSY) for mark in ",;\t|"},
    **{pattern: lambda pattern=pattern: texts(date=dated(pattern)) for pattern in DATE_PATTERNS},
    "serial dates": lambda: texts(date=lambda day: (day - dt.date(1899, 12, 30)).days),
    "floats": lambda: texts(number=float),
    "decimal commas": lambda: texts(dialect={"delimiter": ";"}, number=lambda n: f"{n:_},00".replace("_", ".")),
    "quoted, old Mac": lambda: texts(dialect={"quoting": csv.QUOTE_ALL, "lineterminator": "\r"}),
    "columns reversed": lambda: texts(dress=lambda rows: [["x", *reversed(row)] for row in rows]),
    "workbooks": lambda: [workbook(rows) for rows in tables(date=dated("%d-%b-%y"), **MESSY)],
    "one workbook": lambda: [workbook(*tables(date=lambda day: day, number=float))],
    "gzip": lambda: [gzip.compress(content) for content in texts("utf-16")],
    "zip": lambda: [archive([workbook(tables()[0]), texts()[1]])],
    "udiff positions": lambda: in_udiff(
        POSITION_TAGS, lambda lots: {"PstExrcAssgndLngQty" if lots > 0 else "PstExrcAssgndShrtQty": abs(lots)}
    ),
    "udiff trades": lambda: in_udiff(
        TRADE_TAGS, lambda lots: {"UnqTradIdr": abs(lots), "TradQty": abs(lots), "BuySellInd": "BS"[lots < 0]}
    ),
    "drop copy": lambda: [drop_copy(), BHAVCOPY],
    "drop copy and trade file": lambda: [drop_copy().replace("\x01", "|"), *WAYS["udiff trades"]()],
}


@pytest.mark.parametrize("way", WAYS)
def test_one_final(tmp_path, way):
    for number, content in enumerate(WAYS[way]()):
        save(tmp_path, f"in/{number}", content)
    flags = ["--rules", "mcxccl", *(["--accept", "missing-input"] if "trade" in way or "drop" in way else [])]
    result = CliRunner().invoke(main, ["run", f"{tmp_path}/in", *flags, "--out", f"{tmp_path}/out"])
    gc.enable()  # `run` turns it off for the rest of its process.
    assert result.exit_code == 0, result.output
    final = json.loads((tmp_path / "out" / str(DAY) / "final.json").read_text())
    assert {charge["client"]: charge["amount"] for charge in final["charges"]} == {
        client: f"{amount}.00" for client, amount in AMOUNTS.items()
    }
    assert final["blocks"] == [{"cm": "CM1", "amount": f"{sum(AMOUNTS.values())}.00"}]
