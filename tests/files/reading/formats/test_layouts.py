import datetime as dt
import json
from pathlib import Path

import pytest

from slabwatch.files.reading.formats.layouts import FIELDS, shipped_layouts
from support.desk import answer, invoke
from support.reading import POSITIONS, held, messages, refusal, save

GIVEN = {"cm": "M", "tm": "T", "client": "A", "date": dt.date(2026, 12, 21)}
CRUDE = "CRUDEOIL19JAN27FUT"
TRADES = "Trade No,Symbol,B/S"
# A sale of 3 lots at 5,200, as each broker's interface gives it. What belongs to the order is there to mislead.
SALES = {
    "Kite's trades": f"trade_id=7 instrument_token=1 exchange=MCX tradingsymbol={CRUDE} transaction_type=SELL "
    "quantity=3 average_price=5200 fill_timestamp=2026-12-21T10:00:00 order_timestamp=09:00:00",
    "Upstox's trades": f"trade_id=7 instrument_token=1 exchange=MCX trading_symbol={CRUDE} tradingsymbol={CRUDE} "
    "transaction_type=SELL quantity=3 average_price=5200 order_ref_id=x",
    "Dhan's trades": "dhanClientId=1 exchangeTradeId=7 transactionType=SELL exchangeSegment=MCX_COMM tradedQuantity=3 "
    "tradingSymbol=CRUDEOIL-Jan2027-FUT tradedPrice=5200 drvExpiryDate=2027-01-19T23:30:00 drvOptionType=NA",
    "Fyers' trades": f"tradeNumber=7 symbol=MCX:{CRUDE} side=-1 exchange=11 tradedQty=3 tradePrice=5200 orderDateTime=",
    "Kotak's trades": f"flId=7 trdSym={CRUDE} exSeg=mcx_fo trnsTp=S qty=900 fldQty=300 avgPrc=5200 flDt=21-Dec-2026",
    "XTS's trades": "ExecutionID=7 TradingSymbol=CRUDEOIL_19JAN2027 ExchangeSegment=MCXFO OrderSide=Sell OrderPrice=1 "
    "OrderQuantity=9 LastTradedQuantity=3 LastTradedPrice=5200",
}
SHORTS = {
    "Kite's positions": f"tradingsymbol={CRUDE} instrument_token=1 quantity=-3 overnight_quantity=0 close_price=1",
    "Angel's positions": f"tradingsymbol={CRUDE} symboltoken=1 producttype=CARRYFORWARD netqty=-300 lotsize=100",
    "Dhan's positions": "tradingSymbol=CRUDEOIL-19Jan2027-FUT securityId=1 netQty=-3 drvExpiryDate=2027-01-19",
    "XTS's positions": "TradingSymbol=CRUDEOIL_19JAN2027 Quantity=-3 OpenBuyQuantity=0 Marketlot=1",
}
QUOTES = {
    "Kite's quotes": {f"MCX:{CRUDE}": {"instrument_token": 1, "last_price": 5200, "ohlc": {"close": 1}}},
    "Upstox's quotes": {f"MCX_FO:{CRUDE}": {"instrument_token": "x", "last_price": 5200, "total_buy_quantity": 1}},
    "Fyers' quotes": [{"n": f"MCX:{CRUDE}", "s": "ok", "v": {"lp": 5200, "prev_close_price": 1}}],
    "Noren's quotes": [{"request_time": "10:00:00 21-12-2026", "exch": "MCX", "tsym": CRUDE, "lp": "5200", "c": "1"}],
    "Kotak's quotes": [{"exchange": "mcx_fo", "exchange_token": "1", "display_symbol": CRUDE, "ltp": "5200"}],
}
OWN_LAYOUT = """
[[read_layout]]
name = "Our back office"
kind = "trades"
headings = ["Ref", "Way", "Amt"]
unit = "units"
columns = { Ref = "id", What = "symbol", Way = "side", Amt = "quantity", At = "price", Mkt = "exchange" }
codes = { side = { 1 = "B", 2 = "S" }, exchange = { 5 = "MCX", 6 = "NSE" } }
"""


@pytest.fixture
def table(tmp_path):
    return lambda text, name="table.csv": save(tmp_path, name, text)


def read_as(name, data, table, **options):
    path = table(json.dumps({"type": "success", "data": data}), "answer.json")
    [found] = answer("inspect", path, *(f"--{flag}={value}" for flag, value in GIVEN.items()))["files"]
    assert found["layout"] == name
    return messages(path, **GIVEN, **options)


def record(pairs):
    return dict(pair.split("=") for pair in pairs.split())


@pytest.mark.parametrize("name", SALES)
def test_a_brokers_trade(table, name):
    [trade] = read_as(name, [record(SALES[name])], table)
    sale = {"id": "7", "expiry": "2027-01-19", "lots": 3, "price": "5200", "date": "2026-12-21"}
    assert trade.items() >= sale.items() and "sell" in trade


@pytest.mark.parametrize("name", SHORTS)
@pytest.mark.parametrize("quantity", [None, "lots", "units"])
def test_a_brokers_position_whatever_other_tables_are_counted_in(table, name, quantity):
    position, _ = read_as(name, [record(SHORTS[name])], table, quantity=quantity)
    assert (position["expiry"], position["lots"]) == ("2027-01-19", -3)


@pytest.mark.parametrize("name", QUOTES)
def test_a_brokers_quote_is_never_a_closing_one(table, name):
    [quote] = read_as(name, QUOTES[name], table)
    assert (quote["expiry"], quote["price"], quote.get("closing")) == ("2027-01-19", "5200", None)


def test_a_brokers_positions_are_complete_for_the_accounts_in_them_alone(table):
    rows = "".join(f"{client},MCX,{CRUDE},100\n" for client in "BC")
    lists = [each for each in messages(table(f"actid,exch,tsym,netqty\n{rows}"), **GIVEN) if "lots" not in each]
    assert [(each["tm"], each["client"]) for each in lists] == [("T", "B"), ("T", "C")]


def test_each_shipped_layout_names_its_source_and_real_fields():
    assert all(layout.source and set(layout.columns.values()) <= set(FIELDS) for layout in shipped_layouts())


def test_a_users_layout_is_kept_with_its_files(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(f"Ref,What,Way,Amt,At,Mkt\n1,{CRUDE},2,300,5200,5\n2,INFY,1,1,1,6\n", "book.csv")
    table(f"Symbol,Close,OI Lots\n{CRUDE},5200,9000\n", "prices.csv")
    flags = "--config s.toml --rules mcxccl@2026-05-15 --cm M --tm T --client A --date 2026-12-21 --out out"
    table(OWN_LAYOUT.replace('"side"', '"sied"'), "s.toml")
    assert "there is no field 'sied'" in invoke("run", "book.csv", *flags.split(), status=2).stderr
    table(OWN_LAYOUT, "s.toml")
    invoke("run", "book.csv", "prices.csv", *flags.split(), "--accept", "missing-input")
    Path("s.toml").unlink()
    assert {row["open_interest"] for row in answer("top", "--from", "out")["largest"]} == {"1560000"}
    assert answer("audit", "--from", "out")["agrees"]


def test_inspect_prints_a_layout_that_works_once_it_is_filled_in(table):
    path = table(f"Whose,What,Left\nA,{CRUDE},3\n")
    _, _, printed = invoke("inspect", path, status=1).stdout.partition("settings file:")
    for heading, field in [("Whose", "client"), ("What", "symbol"), ("Left", "lots")]:
        printed = printed.replace(f'{heading} = "ignore"', f'{heading} = "{field}"')
    flags = ["--config", table(printed, "s.toml"), "--cm", "M", "--tm", "T", "--date", "2026-12-21"]
    [found] = answer("inspect", path, *flags)["files"]
    assert found["first_rows"][0]["lots"] == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TRADES},Qty,Done Qty,Price\n1,{CRUDE},B,5,3,1", "Qty and Done Qty could each be the quantity"),
        (f"{TRADES},Traded Qty,Fill Qty,Price\n1,{CRUDE},B,5,3,1", "Traded Qty and Fill Qty could each be"),
        (f"{TRADES},Lots,Price,Rate\n1,{CRUDE},B,5,1,2", "Price and Rate could each be the price"),
        (f"{TRADES},Lots,Price,Avg Price\n1,{CRUDE},B,5,1,2", "Price and Avg Price could each be the price"),
        (f"Symbol,Net Qty,Closing Qty\n{CRUDE},3,7", "Net Qty and Closing Qty could each be the net"),
        (f"{TRADES},Size,Rate\n1,{CRUDE},B,5,1", "this looks like a table of trades, but has no column for 'lots'"),
        (f"Ref,Symbol,Type,Rate\n1,{CRUDE},BUY,1", "this looks like a table of trades, but has no column for 'id'"),
    ],
)
def test_a_table_with_two_meanings_is_refused(table, text, cause):
    assert cause in refusal(table(f"{text}\n"), **GIVEN)


@pytest.mark.parametrize("columns", [(("Rate", "price"),), (("Price", "ignore"),)])
def test_naming_either_column_settles_it(table, columns):
    [trade] = messages(table(f"{TRADES},Lots,Price,Rate\n1,{CRUDE},B,5,1,2\n"), **GIVEN, columns=columns)
    assert trade["price"] == "2"


def test_columns_that_agree_are_no_fault(table):
    assert held(table(f"{POSITIONS},LOTS,Client\n2026-12-21,M,T,A,GOLD,2027-02-05,5,5,A\n")) == [("A", 5)]
    [trade] = messages(table(f"{TRADES},Lots,Price,Rate\n1,{CRUDE},B,5,1.50,1.5\n"), **GIVEN)
    assert trade["price"] == "1.5"


def test_a_close_from_which_the_change_is_counted_is_the_day_befores(table):
    [quote] = messages(table(f"Symbol,LTP,Close,Net Change\n{CRUDE},9000,9500,-500\n"), **GIVEN)
    assert (quote["price"], quote.get("closing")) == ("9000", None)


def test_what_the_last_release_kept_is_read_as_it_was_then(table):
    as_then = GIVEN | {"is_format_1": True, "quantity": "lots"}
    [trade] = messages(table(f"{TRADES},Lots,Price,Rate\n1,{CRUDE},B,5,1,2\n"), **as_then)
    assert trade["price"] == "1"
    assert held(table(f"exch,tsym,Product,netqty\nMCX,{CRUDE},NRML,300\n"), **as_then) == [("A", 300)]
