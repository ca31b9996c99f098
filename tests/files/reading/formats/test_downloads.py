"""The exchanges' downloads in their older and other layouts, with all that comes beside them."""

import json

import pytest

from support.reading import BHAVCOPY_TAGS, POSITION_TAGS, POSITIONS, messages, notes, refusal, save, udiff

BOOK = f"{POSITIONS}\n2026-12-21,M,T,A,GOLD,2027-02-05,5\n"
AS_JSON = "Date,Symbol,ExpiryDate,Close,OpenInterest,InstrumentName"
NCDEX = "Symbol,ExpiryDate,Ex-Basis Delivery Centre,Closing Price,Measure,Open Interest,LastTradedDate\n"
NCDEX += "CASTOR,20-Jan-2027,DEESA,6000,MT,500,11-Dec-2026\nNEWSEED,20-Jan-2027,DEESA,10,MT,2.5,11-Dec-2026\n"
WATCHED = {"Symbol": "GOLD", "ExpiryDate": "05FEB2027", "LTP": 5, "AbsoluteChange": 1, "ValueInLacs": 1}
NOON_OF_THE_2ND = "/Date(1796193000000)/"


@pytest.fixture
def table(tmp_path):
    return lambda text, name="prices.csv": save(tmp_path, name, text)


@pytest.mark.parametrize(
    ("headings", "date", "more", "expected"),
    [
        (AS_JSON, "12/02/2026", "FUTCOM", "2026-12-02"),
        (AS_JSON, "21/12/2026", "FUTCOM", "2026-12-21"),
        (f"{AS_JSON},DateDisplay", "02/12/2026", "FUTCOM,02 Dec 2026", "2026-12-02"),
        (f"{AS_JSON},DateDisplay", "12/21/2026", "FUTCOM,21/12/2026", "2026-12-21"),
        ("Date,Symbol,ExpiryDate,Close,OpenInterest,Remarks", "02/12/2026", "", "2026-12-02"),
        ("Date,Symbol,Expiry,Close,OI,Trade Date", "12/02/2026", "2026-12-02", "2026-12-02"),
        ("Date,Symbol,Expiry,Close,OI,Trade Date", "02/12/2026", "2026-12-01", "2026-12-02"),
    ],
)
def test_the_order_of_a_date(table, headings, date, more, expected):
    assert messages(table(f"{headings}\n{date},GOLD,05FEB2027,5,7,{more}\n"))[0]["date"] == expected


def test_a_date_that_a_spreadsheet_swapped_is_found_by_the_second(table):
    path = table(f"{AS_JSON},DateDisplay\n2026-02-12,GOLD,05FEB2027,5,7,FUTCOM,02 Dec 2026\n")
    assert "it gives 2026-02-12, but the column DateDisplay has '02 Dec 2026'" in refusal(path)


@pytest.mark.parametrize(
    "headings",
    [
        "Date,Commodity Symbol,Contract/Expiry Month,Close(Rs),PCP(Rs),Volume(In 000's),OI(In Lots)",
        "Date,Symbol,Expiry Date,Close,Previous Close,Volume(In 000's),Open Interest",
    ],
)
def test_mcxs_older_headings(table, headings):
    path = table(f"{headings}\n06 Nov 2023,CRUDEOIL,17 Nov 2023,6000,5900,1.000 BBL,300\n")
    [quote] = messages(path, oi_quantity="units")
    assert (quote["expiry"], quote["price"], quote["open_interest"]) == ("2023-11-17", "6000", 300)
    assert "this file is MCX's" in refusal(path, rules="nccl")


def test_a_market_watch_is_dated_by_its_summary_or_its_latest_trade(table):
    def watch(summary, *times):
        records = [WATCHED | {"LTT": time} for time in times]
        return table(json.dumps({"d": {"Summary": summary, "Data": records}}), "watch.json")

    for path in (lambda: watch({"AsOn": NOON_OF_THE_2ND}, ""), lambda: watch(None, "/Date(0)/", NOON_OF_THE_2ND)):
        assert {(quote["date"], quote.get("closing")) for quote in messages(path())} == {("2026-12-02", None)}
    assert "Give --date DAY" in refusal(watch(None, ""))


def test_a_market_watchs_close_is_the_day_befores(table):
    headings = "Commodity,Expiry Date,LTP,Close,Abs. Chng,OI (Lots),Value (Lacs)"
    [quote] = messages(table(f"As on 02 Dec 2026 - 12:00 IST\n{headings}\nGOLD,05FEB2027,5,4,1,7,1\n"))
    assert (quote["date"], quote["price"], quote.get("closing")) == ("2026-12-02", "5", None)


def test_ncdexs_older_file_is_dated_by_its_name_and_gives_way_to_the_standard_one(table, tmp_path):
    quote = messages(table(NCDEX, "FO_181226_FINAL.csv"), rules="nccl")[0]
    assert (quote["date"], quote["open_interest"], quote["closing"]) == ("2026-12-18", 100, True)
    table(NCDEX, "FO_211226_FINAL.csv")
    table(udiff(BHAVCOPY_TAGS, {"Src": "NCD", "TckrSymb": "CASTOR", "ClsPric": 6100, "OpnIntrst": 5}), "b.csv")
    castor = [(it["date"], it["price"]) for it in messages(tmp_path, rules="nccl") if it["symbol"] == "CASTOR"]
    assert castor == [("2026-12-18", "6000"), ("2026-12-21", "6100")]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("StampDuty_MCXCCL_CO_0_CM_M_20261221_F_0000.csv", udiff("BizDt,ClrMmbId,ClntId,BuySellInd,TradQty,Pric", {})),
        ("a.csv", udiff("BizDt,ClrMmbId,ClntId,TckrSymb,XpryDt,SttlmPric,ClsPric,TtlTaxs", {})),
        ("a.csv", "Date,CM,TM,Client,Commodity,CTT\n2026-12-21,M,T,A,GOLD,5\n"),
        ("a.csv", "Date,CM,TM,Client,Symbol,Expiry,Buy Qty,StampDuty\n2026-12-21,M,T,A,GOLD,2027-02-05,1,5\n"),
        ("MCX_Delivery_M.csv", "Date,CM,TM,Client,Symbol,Expiry,Qty\n2026-12-21,M,T,A,GOLD,2027-02-05,1\n"),
        ("Obligation.csv", "Date,CM,Amount\n2026-12-21,M,5\n"),
        ("MCX_OBL_M_20261221.csv", '1,"M" x,5\n'),
        ("MCX_CTT_M_20261221.csv", ""),
    ],
)
def test_the_clearing_corporations_other_files_are_left_out(table, tmp_path, name, content):
    book, other = table(BOOK, "positions.csv"), table(content, name)
    assert messages(tmp_path) == messages(book, other) == messages(book)
    assert f"Left out {other}" in notes(tmp_path)


@pytest.mark.parametrize("start", ["Copy of Position", "Book"])
def test_a_renamed_position_file_is_still_one(table, start):
    path = table(udiff(POSITION_TAGS, {"PstExrcAssgndLngQty": 5}), f"{start}_MCXCCL_CO_0_CM_M_20261221_F_0000.csv")
    assert messages(path)[0]["lots"] == 5


def test_positions_with_a_column_for_tax_are_still_positions(table):
    assert messages(table(BOOK.replace("lots", "Net Qty,CTT").replace(",5", ",5,1")))[0]["lots"] == 5


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        {"error": "no data"},
        {},
        [],
        [1, 2],
        [["a", "b"]],
        {"type": "x", "data": [{"a": 1}]},
        {"d": {"Data": None}},
        {"Data": [1, 2]},
        [{"name": "Asha"}],
        {"a": {"b": [{"c": 1e999}]}},
    ],
)
def test_valid_json_is_never_called_damaged(table, document, indent):
    assert "it is valid JSON, but" in refusal(table(json.dumps(document, indent=indent), "a.json"))


def test_messages_spread_over_lines_are_messages(table):
    quote = {"type": "quote", "date": "2026-12-21", "symbol": "GOLD", "expiry": "2027-02-05", "price": "1"}
    assert messages(table(json.dumps(quote, indent=1), "a.json")) == [quote]
    assert messages(table(f"{json.dumps(quote, indent=1)}\n" * 2, "a.jsonl")) == [quote] * 2
    assert messages(table(json.dumps({"messages": [quote]}), "a.json")) == [quote]
