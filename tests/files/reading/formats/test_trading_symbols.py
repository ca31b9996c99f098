import csv
import datetime as dt
from decimal import Decimal

import pytest

from support.desk import answer, invoke
from support.places import SHARED
from support.reading import messages, refusal, save

ACCOUNT = {"cm": "M", "tm": "T", "client": "C", "date": dt.date(2025, 12, 1)}
LISTED = """date,symbol,expiry,option,strike,close
2025-12-01,GOLDM,2025-12-05,,,1
2025-12-01,GOLDM,2025-12-29,CE,130000,1
2025-12-01,CRUDEOIL,2025-12-18,,,1
2025-12-01,CRUDEOIL,2025-12-16,PE,5000,1
2025-12-01,NATURALGAS,2025-12-23,PE,400,1
2025-12-01,SILVER100,2026-01-30,,,1
2025-12-01,GOLD,2026-01-26,CE,130000,1
2025-12-01,ZINC,2025-12-15,,,1
2025-12-01,ZINC,2025-12-31,,,1
"""


@pytest.fixture
def folder(tmp_path):
    def saved(cells, headings="Symbol"):
        save(tmp_path, "prices.csv", LISTED)
        save(tmp_path, "book.csv", f"{headings},Net Lots\n{cells},1\n")
        return tmp_path

    return saved


def contracts(*paths, **options):
    found = (message for message in messages(*paths, **ACCOUNT | options) if message["type"] == "position")
    return [" ".join(filter(None, map(message.get, ("symbol", "expiry", "strike", "option")))) for message in found]


@pytest.mark.parametrize(
    ("symbol", "contract"),
    [
        ("GOLDM25DECFUT", "GOLDM 2025-12-05"),
        ("MCX:goldm25decfut", "GOLDM 2025-12-05"),
        ("CRUDEOIL25DEC5200CE", "CRUDEOIL 2025-12-16 5200 CE"),
        ("NATURALGAS25DEC265PE", "NATURALGAS 2025-12-23 265 PE"),
        ("GOLDM25DEC130000CE", "GOLDM 2025-12-29 130000 CE"),
        ("SILVER10026JANFUT", "SILVER100 2026-01-30"),
        ("SILVER10031AUG26", "SILVER100 2026-08-31"),
        ("NATGASMINI24AUG26C295", "NATGASMINI 2026-08-24 295 CE"),
        ("ZINC24AUG26P342.5", "ZINC 2026-08-24 342.5 PE"),
        ("CRUDEOIL18DEC25FUT", "CRUDEOIL 2025-12-18"),
        ("CRUDEOIL16DEC255200CE", "CRUDEOIL 2025-12-16 5200 CE"),
        ("SILVER 100500 CE 24 FEB 26", "SILVER 2026-02-24 100500 CE"),
        ("SUNOIL31DEC26", "SUNOIL 2026-12-31"),
    ],
)
def test_spellings(folder, symbol, contract):
    assert contracts(folder(symbol)) == [contract]


@pytest.mark.parametrize(
    ("headings", "cells", "contract"),
    [
        ("Symbol,Expiry", "COPPER26FEBFUT,27-02-2026", "COPPER 2026-02-27"),
        ("Symbol,Expiry,Trading Symbol", "COPPER,20FEB2026,COPPER26FEB1100PE", "COPPER 2026-02-20 1100 PE"),
        ("Symbol,Instrument", "GOLD,GOLDM25DECFUT", "GOLDM 2025-12-05"),
        ("Symbol,Expiry", "GOLDM,DEC2025", "GOLDM 2025-12-05"),
    ],
)
def test_beside_other_columns(folder, headings, cells, contract):
    assert contracts(folder(cells, headings)) == [contract]


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Symbol", "GOLD26JAN26130000CE", "could be GOLD 2026-01-26 26130000 CE or GOLD 2026-01-26 130000 CE"),
        ("Symbol", "ZINC25DECFUT", "could be ZINC 2025-12-15 or ZINC 2025-12-31"),
        ("Symbol", "NATURALGAS26FEB275CE", "could be NATURALGAS 2026-02 275 CE or NATURALGAS 2027-02-26 5 CE"),
        ("Symbol", "NATURALGAS25DECFUT", "no expiry of NATURALGAS futures in 2025-12 is known"),
        ("Symbol", "PALMOIL25DECFUT", "PALMOIL is not a product in the rulebook"),
        ("Symbol", "GOLDM25DEC", "has no column for 'expiry'"),
        ("Symbol,Expiry", "GOLDM25DECFUT,2026-01-05", "is not the contract that the row's other columns give"),
        ("Symbol,Strike", "CRUDEOIL25DEC5200CE,5300", "is not the contract that the row's other columns give"),
    ],
)
def test_what_cannot_be_told_is_refused(folder, headings, cells, cause):
    assert cause in refusal(folder(cells, headings), **ACCOUNT)


@pytest.mark.parametrize(
    "other",
    [
        '{"type":"quote","date":"2025-12-01","symbol":"LEAD","expiry":"2025-12-31","price":1}\n',
        "Exchange,LotSize,GNGD,Symbol,Expiry,TickSize\nMCX,5,1000,LEAD,31-DEC-2025,0.05\n",
    ],
)
def test_messages_and_contract_lists_tell_expiries_too(folder, other):
    path = folder("LEAD25DECFUT")
    save(path, "other.txt", other)
    assert contracts(path) == ["LEAD 2025-12-31"]


def test_the_folder_tells_expiries_and_its_record_keeps_them(tmp_path):
    out, codes = tmp_path / "out", ["--cm", "M", "--tm", "T", "--client", "C"]
    prices = "date,symbol,expiry,option,strike,close,oi lots\n2026-12-21,GOLD,2027-02-05,,,134000,30000\n"
    prices += "2026-12-21,GOLDM,2027-02-05,,,134000,0\n2026-12-21,GOLD,2027-01-27,CE,130000,900,5\n"
    invoke("run", save(tmp_path, "p.csv", prices), "--rules", "mcxccl", "--out", out)
    book = save(tmp_path, "b.csv", "Symbol,Net Lots\nGOLD27FEBFUT,2000\nGOLD27JAN140000CE,1\n")
    [found] = answer("inspect", book, *codes, "--date", "2026-12-22", "--from", out)["files"]
    assert [row["expiry"] for row in found["first_rows"]] == ["2027-02-05", "2027-01-27"]
    invoke("run", book, *codes, "--date", "2026-12-22", "--accept", "stale-quotes", "--out", out)
    assert [day["state"] for day in answer("audit", "--from", out)["days"]] == ["agrees", "agrees"]


@pytest.mark.skipif(not (SHARED / "data").exists(), reason="../shared/data is not beside this checkout")
@pytest.mark.parametrize(("exchange", "rules"), [("MCX", "mcxccl"), ("NCX", "nccl")])
def test_every_symbol_of_the_brokers_lists_gives_its_rows_own_columns(tmp_path, exchange, rules):
    [path] = (SHARED / "data" / "masters").glob(f"{exchange}_*")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    book = save(tmp_path, "book.csv", "Symbol,Net Lots\n" + "".join(f"{row['TradingSymbol']},1\n" for row in rows))
    expected = [
        f"{row['Symbol']} {dt.datetime.strptime(row['Expiry'], '%d-%b-%Y').date()}"
        + f" {Decimal(row['StrikePrice']).normalize():f} {row['OptionType']}" * (row["OptionType"] != "XX")
        for row in rows
    ]
    assert contracts(book, rules=rules, date=dt.date(2026, 8, 18)) == expected
