"""Seeded damage to every kind of file: the readers give valid messages or a refusal, and never a crash."""

import contextlib
import gzip
import io
import json
import random
import zipfile

import openpyxl
import pytest

from slabwatch.files.batches import Messages
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.schemas.errors import SlabwatchError
from support.reading import (
    BHAVCOPY_TAGS,
    POSITION_TAGS,
    POSITIONS,
    TRADE_TAGS,
    fix_report,
    inputs_of,
    messages,
    save,
    udiff,
)

ROWS = [
    ["15/12/2026", "CM1", "TM1", client, "GOLD", "05/02/2027", lots] for client, lots in [("A", "1200"), ("B", "-35")]
]
BOOK = "".join(",".join(row) + "\n" for row in [POSITIONS.split(","), *ROWS])
RECORD = {"Date": "12/21/2026", "Symbol": "GOLD", "ExpiryDate": "05FEB2027", "Close": 1.5, "OpenInterest": 3}
GUAR = {"Src": "NCD", "TckrSymb": "GUARSEED10", "NewBrdLotQty": 5, "TradQty": 10}
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\x01\n\r\t \"',;|.-()=<>{}[]\\09E\xff"),
    *(word.encode() for word in ("²", "٣", "1e99", "9" * 5000, "Total", "NaN", "\\ud800", "<![", "&#0;", "31/12/9999")),
]


def packed(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def workbook_parts():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [POSITIONS.split(","), *([*row[:-1], int(row[-1])] for row in ROWS)]:
        book.active.append(row)
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.startswith("docProps")}


TEXTS = {
    "positions": BOOK,
    "trades": "id;date;cm;tm;client;symbol;expiry;lots;side;price;ver\n1;46377;C;T;A;ZINC;5FEB27;1.200;B;280,40;1\n",
    "quotes": "date\tsymbol\texpiry\toption\tstrike\tprice\toi\n2026-12-21\tGOLD\t2027-02-05\tCE\t5\t1.5\t3\n",
    "hedges": "date|cm|tm|client|commodity|active|until\n2026-12-21|C|T|A|GOLD|yes|2026-12-31\n",
    "collateral": 'date,cm,amount\n2026-12-21T00:00:00+05:30,CM1,"1,00,000.50"\n',
    "udiff trades": udiff(TRADE_TAGS, {}, {**GUAR, "RptdTxSts": "MD"}),
    "udiff positions": udiff(POSITION_TAGS, {"PstExrcAssgndLngQty": 55}, {"ClntTp": "P", "PstExrcAssgndShrtQty": 31}),
    "udiff bhavcopy": udiff(BHAVCOPY_TAGS, {"ClsPric": 15, "OpnIntrst": 20}, {**GUAR, "ClsPric": 25, "OpnIntrst": 10}),
    "json": json.dumps({"d": {"Data": [RECORD]}}),
    "html": "<table><tr><th>" + BOOK.strip().replace(",", "<td>").replace("\n", "<tr><td>") + "</table>",
    "terminal": "Product,Instrument,Exch,Net Qty,Date,CM,TM,UCC\nMIS,GOLDM05FEB27C9,MCX_FO,3,15/12/2026,C,T,A\n",
    "fix": fix_report() + "\n" + fix_report({1003: 2, 1126: 1, 487: 2, 201: 1, 202: 5}) + "\n",
}
SAMPLES = {name: text.encode() for name, text in TEXTS.items()} | {
    "utf-16": BOOK.encode("utf-16"),
    "gzip": gzip.compress(BOOK.encode(), mtime=0),
    "zip": packed({"book.csv": BOOK}),
    "lines": b'{"type":"quote","date":"2026-12-21"}\n{"type":"close","date":"2026-12-21"}\n',
}


def damaged(content, chance):
    for _ in range(chance.choice([1, 1, 2, 5])):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 3, 20])
        splinter = chance.choice([b"", chance.choice(SPLINTERS), chance.randbytes(1), content[start // 2 : start]])
        content = content[:start] + splinter + content[end:]
    return content


def read_or_refuse(path, translated):
    try:
        batches = list(inputs_of(path).batches())
    except SlabwatchError as error:
        assert path.name in str(error)
        return
    if translated:
        values = [value for batch in batches if isinstance(batch, Messages) for value in batch.values]
        assert all(map(decode_message, values))


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files(tmp_path, kind, seed=6, rounds=120):
    chance = random.Random(f"{kind} {seed}")
    assert list(inputs_of(save(tmp_path, "sample", SAMPLES[kind])).batches())
    for _ in range(rounds):
        content = damaged(SAMPLES[kind], chance)
        read_or_refuse(save(tmp_path, "sample", content), translated=b"{" not in content)


def test_damaged_workbooks(tmp_path, seed=6, rounds=120):
    chance, parts = random.Random(seed), workbook_parts()
    assert len(messages(save(tmp_path, "sample", packed(parts)))) == 3
    for _ in range(rounds):
        name = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8])
        read_or_refuse(save(tmp_path, "sample", packed(parts | {name: damaged(parts[name], chance)})), translated=True)


@pytest.mark.parametrize(
    "kind", ["udiff trades", "udiff positions", "udiff bhavcopy", "json", "html", "fix", "gzip", "zip"]
)
def test_a_file_cut_anywhere_gives_no_message_that_the_whole_does_not(tmp_path, kind):
    content = SAMPLES[kind]
    whole = messages(save(tmp_path, "sample", content))
    for size in range(max(1, len(content) - 200), len(content)):
        with contextlib.suppress(SlabwatchError):
            for batch in inputs_of(save(tmp_path, "sample", content[:size])).batches():
                assert all(json.loads(value) in whole for value in batch.values if decode_message(value))
