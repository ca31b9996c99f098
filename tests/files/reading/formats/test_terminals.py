import datetime as dt
import json

import openpyxl
import pytest

from support.desk import answer, invoke
from support.reading import POSITIONS, held, messages, notes, refusal, save

GIVEN = {"cm": "M", "tm": "T", "date": dt.date(2026, 12, 21), "quantity": "units"}
HEADINGS = "AccountId,Exchg-Seg,Symbol,Instrument Name,Product Type,Series/Expiry,NetBuyQty,NetSellQty,NetQty"
NET_POSITIONS = f"""{HEADINGS}
A,NSE,INFY,EQ,CNC,EQ,7,0,7
A,mcx_fo,CRUDEOIL,FUTCOM,NRML,19JAN2027,500,0,500
B,MCXFO,GOLDM,FUTCOM,NRML,05JAN2027,0,300,-300
A,MCX,CRUDEOIL,FUTCOM,MIS,19JAN2027,100,300,-200
B,NSE_FO,NIFTY,OPTIDX,NRML,29DEC2026,75,0,75
B,NCX,KAPAS,FUTCOM,NRML,30APR2027,1,0,1
Total,,,,,,683,600,83
"""
ONE_CLIENTS = "Product,Instrument,Qty.,Avg.,LTP,P&L\nNRML,GOLD05FEB27,3,1,1,0\nMIS,GOLD05FEB27,-1,1,1,0\n,,,,,0\n"


@pytest.fixture
def table(tmp_path):
    return lambda text, name="export.csv": save(tmp_path, name, text)


def test_net_positions(table):
    path = table(NET_POSITIONS)
    assert held(path, **GIVEN) == [("A", 3), ("B", -3)]
    assert messages(path, **GIVEN)[-1].items() >= {"type": "positions_complete", "cm": "M", "tm": "T"}.items()
    assert notes(path, **GIVEN).endswith("left out 3 rows of other exchanges (1 of NCDEX, 2 of NSE).")
    assert held(path, **GIVEN, rules="nccl") == [("B", 1)]


def test_our_rows_may_come_after_any_number_of_others(table):
    rows = "".join(f"A{number},NSE,INFY-EQ,CNC,5\n" for number in range(200))
    assert held(table(f"ClientID,Exch,Symbol,Product,NetQty\n{rows}B,MCX,GOLD05FEB27,NRML,2\n"), **GIVEN) == [("B", 2)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,NSE,INFY,EQ,CNC,EQ,7,0,7\nA,BFO,SENSEX,FUTIDX,MIS,,1,0,1", "this file is BSE's and NSE's"),
        ("A,MCX,GOLD,FUTCOM,MIS,05FEB2027,1,0,1\n" * 2, "rows 2 and 3 both give the position of A in GOLD"),
        ("A,MCX,GOLD,FUTCOM,MIS,05FEB2027,5,1,3", "(NetBuyQty less NetSellQty), which is 4 lots"),
        ("A,MCX,GOLD,OPTFUT,MIS,27JAN2027,1,0,1", "(the table has no column for 'option'): the instrument is an"),
    ],
)
def test_refusals(table, rows, cause):
    assert cause in refusal(table(f"{HEADINGS}\n{rows}\n"), **GIVEN)


def test_all_that_a_table_lacks_is_asked_for_at_once(table):
    assert "'date' or 'cm' or 'tm'. Give --date DAY --cm CODE --tm CODE." in refusal(table(NET_POSITIONS))


@pytest.mark.parametrize("headings", ["Buy Qty,Sell Qty,x", "NetBuyQty,NetSellQty,CF Qty"])
def test_the_net_includes_what_was_carried_forward(table, headings):
    assert held(table(f"UCC,Symbol,{headings},Net Qty\nA,GOLD05FEB27,2,1,9,10\n"), **GIVEN) == [("A", 10)]


def test_a_column_of_profits_never_puts_an_export_among_the_other_files(table):
    rows = "A,GOLD05FEB27,NRML,XX,,,2,1\nA,GOLD05FEB27,MIS,XX,,,3,1\n"
    path = table(f"UCC,Symbol,Type,Ser/Exp,NetBuyQty,NetSellQty,NetQty,MTM\n{rows}", "mtm.csv")
    assert held(path, **GIVEN) == [("A", 5)]
    assert "--column 'HEADING=lots'" in refusal(table("UCC,Symbol,Bal,MTM\nA,GOLD05FEB27,2,1\n"), **GIVEN)


def test_a_trade_book_is_dated_by_its_times(table):
    path = table(
        "Fill Id,Exchange Time,Exch Seg,Account Id,Trading Symbol,Trans Type,Qty,Fill Qty,Price,Fill Price,Product\n"
        "7,22-Dec-2026 10:00:01,mcx_fo,A,CRUDEOIL14JAN27P5200,S,900,200,0,41.5,MIS\n"
    )
    [trade] = messages(path, **GIVEN)
    assert trade.items() >= {"date": "2026-12-22", "id": "7", "lots": 2, "price": "41.5", "strike": "5200"}.items()


def test_a_workbook_with_a_sheet_for_each_exchange(tmp_path):
    book = openpyxl.Workbook()
    for name, line in [("NSE", 1), ("MCX", 2)]:
        sheet = book.create_sheet(name)
        for row in (HEADINGS, NET_POSITIONS.splitlines()[line]):
            sheet.append(row.split(","))
    book.save(tmp_path / "book.xlsx")
    assert held(tmp_path / "book.xlsx", **GIVEN) == [("A", 5)]


def test_an_undated_opening_table_opens_the_given_day(table):
    position = messages(opening=(table(NET_POSITIONS),), **GIVEN)[0]
    assert (position["date"], position["basis"]) == ("2026-12-21", "opening")


def test_one_clients_export_replaces_that_clients_positions_alone(table, tmp_path):
    rows = [f"2026-12-21,M,T,{client},{symbol},2027-02-05,5" for client in "AB" for symbol in ("GOLD", "GOLDM")]
    rows = "\n".join([POSITIONS, *rows, ""])
    prices = "symbol,expiry,close,oi lots\nGOLD,2027-02-05,1000,30000\nGOLDM,2027-02-05,1000,1000\n"
    flags = [table(prices, "prices.csv"), "--rules", "mcxccl", "--out", tmp_path / "out", "--date"]
    invoke("run", table(rows), *flags, "2026-12-21")
    invoke("run", table(ONE_CLIENTS), *flags, "2026-12-22", "--cm", "M", "--tm", "T", "--client", "A")
    top = answer("top", "--from", tmp_path / "out")["largest"]
    assert {row["client"]: int(row["open_interest"]) for row in top if row["client"]} == {"A": 200_000, "B": 550_000}


@pytest.mark.parametrize(("headings", "client"), [("LTP,P&L", None), ("LTP,Chg", "A")])
def test_one_clients_positions_never_pass_for_prices(table, headings, client):
    path = table(f"Instrument,Qty,{headings}\nGOLD05FEB27,3,1,0\n")
    assert held(path, **GIVEN, client=client) == [("A", 3)] if client else "--client CODE" in refusal(path, **GIVEN)


def test_an_average_price_is_a_trades_price_and_never_a_quotes(table):
    [trade] = messages(table("Trade ID,Type,Instrument,Qty.,Avg. Price\n7,BUY,GOLD05FEB27,1,5\n"), **GIVEN, client="A")
    [quote] = messages(table("Symbol,Avg Price,LTP\nGOLD05FEB27,5,6\n"), **GIVEN)
    assert (trade["price"], quote["price"]) == ("5", "6")


def test_a_brokers_json_gives_its_net_list(table):
    record = {"tradingsymbol": "GOLD05FEB27", "exchange": "MCX", "product": "NRML", "quantity": 3, "last_price": 1.5}
    path = table(json.dumps({"data": {"net": [record], "day": [record | {"quantity": 1}]}}), "positions.json")
    assert held(path, **GIVEN, client="A") == [("A", 3)]


@pytest.mark.parametrize(
    ("columns", "quantity", "expected"),
    [
        ({"Bal": "lots"}, None, 200),
        ({"Bal": "lots"}, "units", 2),
        ({"bal": "quantity"}, "units", 2),
        ({"Bal (BBL)": "net"}, "lots", 3),
        ({"Net Qty": "ignore", "Bal": "net"}, "lots", 200),
    ],
)
def test_named_columns_go_before_ours(table, columns, quantity, expected):
    path = table("Who,Client,Symbol,Net Qty,Bal,Bal (BBL)\nA,Asha,CRUDEOIL19JAN27,1,200,300\n")
    options = GIVEN | {"quantity": quantity, "columns": (("Who", "client"), *columns.items())}
    assert held(path, **options) == [("A", expected)]


def test_a_row_is_at_most_one_reject(table, tmp_path):
    table(f"{POSITIONS},exchange\n2026-12-21,M,T,A,GOLD,2027-02-05,1,MXC\n", "in/positions.csv")
    table("From,CM,TM,Client,Commodity,Valid Till\n2026-12-01,M,T,A,GLOD,2026-12-31\n", "in/hedges.csv")
    invoke("run", tmp_path / "in", "--rules", "mcxccl", "--out", tmp_path / "out", status=1)
    assert len((tmp_path / "out" / "rejects.jsonl").read_text().splitlines()) == 2
