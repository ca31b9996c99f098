import re

import pytest

from slabwatch.files.reading.tables.headings import KNOWN_KEYS, heading_key
from support.places import ROOT
from support.reading import POSITIONS, held, messages, refusal, save

ROW = "2026-12-21,CM1,TM1,A,GOLD,2027-02-05"
OTHER = "2026-12-21,CM1,TM1,B,GOLD,2027-02-05"
START = "date,cm,tm,client,symbol,expiry"
ACCOUNT = {"cm": "CM1", "tm": "TM1", "client": "A"}
GOLD = {"date": "2026-12-21", "symbol": "GOLD", "expiry": "2027-02-05"}
SEMICOLONS = "date;symbol;expiry;price;open_interest\n"


@pytest.fixture
def table(tmp_path):
    return lambda text, name="table.csv": save(tmp_path, name, text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{START},Long,Short\n{ROW},10,\n{OTHER},2,(5)\n", [("A", 10), ("B", -3)]),
        (f"{START},Long Lots,Short Lots,Net Lots\n{ROW},10,4,6\n", [("A", 6)]),
        (f"{START},Side,Lots\n{ROW},Long,10\n{OTHER},Short,5\n", [("A", 10), ("B", -5)]),
        (f"{START},Position,Lots\n{ROW},Long,10\n{OTHER},Short,5\n", [("A", 10), ("B", -5)]),
        (f"{START},Lots,Net Qty\n{ROW},5,-500\n", [("A", -5)]),
        (f"{START},Lot,Net Qty\n{ROW},100,7\n", [("A", 7)]),
        (f"{START},Opening Lots,Closing Lots\n{ROW},1,2\n", [("A", 2)]),
        (f"{START},lots,Client Code\n{ROW},1,K7\n", [("K7", 1)]),
        (f"{START},lots,Hedge Code\n{ROW},1,Y\n", [("A", 1)]),
        (f"{POSITIONS},option,strike\n{ROW},1\n{OTHER},2,CE,130000\n", [("A", 1), ("B", 2)]),
        (f"{POSITIONS}\n{ROW.replace(',A,', ',TOTAL,')},3\nTotal,,,,,,3\n", [("TOTAL", 3)]),
        (f"{POSITIONS}\n{ROW},3\n2026-12-21,CM1,TM1,,GOLD Total,,3\n{OTHER},4\n,,,,,,7\n", [("A", 3), ("B", 4)]),
        (f"{POSITIONS}\n{ROW},3\n,,,Grand Total,,,3\n*** End of report ***\n", [("A", 3)]),
        (f"{POSITIONS}\n{ROW},3\n\ufeff{POSITIONS}\n{OTHER},4\n", [("A", 3), ("B", 4)]),
        (f"{POSITIONS}\n,,,,,,(lots)\n{ROW},3\n", [("A", 3)]),
        (f"{POSITIONS},Remarks\n{ROW},3,total exit\n", [("A", 3)]),
    ],
)
def test_positions(table, text, expected):
    assert held(table(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{POSITIONS}\n{ROW},2.5\n", "row 2, column lots: 2.5 is not a whole number of lots"),
        (f"{POSITIONS}\n{ROW},\n", "row 2, column lots: it is blank"),
        (f"{POSITIONS}\n{ROW},5\n{ROW},5\n", "both give the position of CM1/TM1/A in GOLD 2027-02-05"),
        (f"{POSITIONS}\n{ROW},5\n{OTHER[:-3]}", "row 3, column lots: the row ends after 6 of 7 cells"),
        (f"{POSITIONS}\n{ROW},5\n2026-12", "row 3, column cm: the row ends after 1 of 7 cells"),
        (f"{POSITIONS},note\n{ROW},5,x\n{OTHER},12", "row 3, column note: the row ends"),
        (f'{POSITIONS}\n{ROW},5\n{OTHER},"1,2', "row 3: a quote is never closed"),
        (f'{POSITIONS},note\n{ROW},5,"x\n{OTHER},1,"y"\n', "row 2: a quote is out of place"),
        (f"{POSITIONS}\n{ROW},1,200\n", "row 2: it has 8 cells"),
        (f"{POSITIONS},note\n{ROW},5,\n{OTHER},1,200,\n", "row 3: it has 9 cells"),
        (f"{POSITIONS}\n{ROW},5\n,,,,,,7\n{OTHER},5\n", "row 3, column date: it is blank"),
        (f"{POSITIONS},option,strike\n{ROW},5,CE,\n", "column strike: an option needs its strike"),
        (f"{POSITIONS},strike\n{ROW},5,130000\n", "there is a strike, but neither CE nor PE"),
        (f"{POSITIONS},Instrument\n{ROW},5,OPTFUT\n", "the instrument is an option"),
        (f"{POSITIONS},LOTS\n{ROW},5,6\n", "two columns are headed 'lots'"),
        (f"{START},long,short,net lots\n{ROW},10,4,7\n", "column net lots: it is not the long less the short"),
        (f"{START},long\n{ROW},10\n", "no column for 'short"),
        (f"{START},holding\n{ROW},10\n", "no column for 'lots'"),
        (f"{POSITIONS},basis\n{ROW},5,\n", "column basis: '' is neither opening nor closing"),
        (f"{POSITIONS}\n{ROW.replace('CM1', '')},5\n", "column cm: no clearing member is given. Name yours with --cm"),
        (f"{POSITIONS},side,price\n{ROW},5,B,1\n", "no column for 'id'"),
        (f"{POSITIONS},Type\n{ROW},5,Buy\n", "no column for 'id'"),
        (f"{POSITIONS},Trade Price\n{ROW},5,1\n", "no column for 'id'"),
        (f"id,{POSITIONS},side,price\n3.34E+14,{ROW},5,B,1\n", "row 2, column id: a spreadsheet turned this code"),
        (f"id,{POSITIONS},side,price\n1,{ROW},-5,B,1\n", "column lots: a trade's lots must be above zero"),
        (f"id,{POSITIONS},side,price,status\n1,{ROW},5,B,1,Rejected\n", "does not say whether the trade stands"),
        ("date,symbol,expiry,price\n2026-12-21,GOLD,,1\n", "GOLD is not an index"),
        ("date,cm,tm,client,commodity,Conc Mgn\n2026-12-21,CM1,TM1,A,GOLD,5\n", "its headings are not those of"),
        ("Collateral (Rs lakh)\ndate,cm,amount\n2026-12-21,CM1,5\n", "amounts must be in rupees"),
        (f"{SEMICOLONS}2026-12-21;GOLD;2027-02-05;134.894;5\n", "could have a decimal point or a thousands point"),
        (f"{SEMICOLONS}2026-12-21;GOLD;2027-02-05;1,5;5\n2026-12-21;ZINC;2027-02-05;1.5;5\n", "both a decimal point"),
        ('date,symbol,expiry,price\n2026-12-21,ZINC,2027-02-05,"280,40"\n', "'280,40' is not a number"),
        ("name,age\nAsha,31\n", "it is not JSON Lines, a FIX log"),
        ("", "it is empty"),
    ],
)
def test_refusals_name_the_place_and_the_cause(table, text, expected):
    message = refusal(table(text))
    assert expected in message
    assert "table.csv" in message


def test_trades_by_side_or_with_both_accounts(table):
    by_side = table(f"Trade No,{POSITIONS},B/S,Rate,version,cancelled\n007,{ROW},-5,Sell,1.50,2,\n8,{ROW},,B,,,yes\n")
    assert messages(by_side) == [
        {"type": "trade", **GOLD, "id": "007", "lots": 5, "price": "1.5", "sell": ACCOUNT, "version": 2},
        {"type": "trade", **GOLD, "id": "8", "buy": ACCOUNT, "cancelled": True},
    ]
    both = table(
        "id,date,symbol,expiry,lots,price,buy.tm,buy.client,Seller TM,Seller Client\n"
        "1,2026-12-21,GOLD,2027-02-05,5,1,TM1,A,TM2,B\n"
    )
    [trade] = messages(both, cm="CM1")
    assert (trade["buy"], trade["sell"]) == (ACCOUNT, {"cm": "CM1", "tm": "TM2", "client": "B"})


def test_hedge_codes_and_collateral(table):
    hedges = table("From,CM,TM,Client,Symbol,Valid Till\n1-Dec-26,CM1,TM1,A,goldm,20-Dec-26\n")
    hedge = {"type": "hedge_code", "commodity": "GOLD", "account": ACCOUNT}
    assert messages(hedges) == [{**hedge, "date": "2026-12-01"}, {**hedge, "date": "2026-12-21", "active": False}]
    funds = table('Date,Clearing Member,Amount (Rs)\n21/12/2026,CM1,"2,50,00,000.50"\n21/12/2026,Total,25000000.50\n')
    assert messages(funds) == [{"type": "collateral", "date": "2026-12-21", "cm": "CM1", "amount": "25000000.5"}]
    remarked = table("Date,Collateral,Remarks\n21/12/2026,5,total of both banks\n")
    assert [message["amount"] for message in messages(remarked, cm="CM1")] == ["5"]


@pytest.mark.parametrize(
    ("headings", "cells", "closing"),
    [
        ("price", "5", True),
        ("Settlement Price,time", "5,23:30", True),
        ("LTP,Close", "4,5", True),
        ("LTP", "5", False),
        ("price,time", "5,11:00", False),
        ("price,closing", "5,", False),
        ("price,closing", "5,TRUE", True),
    ],
)
def test_headings_tell_whether_prices_are_closing(table, headings, cells, closing):
    [quote] = messages(table(f"date,symbol,expiry,{headings}\n2026-12-21,GOLD,2027-02-05,{cells}\n"))
    assert (quote["price"], quote.get("closing", False)) == ("5", closing)


def test_a_zero_price_is_no_price_and_a_negative_one_is_kept(table):
    path = table(
        "date,symbol,expiry,price,oi\n2026-12-21,GOLD,2027-02-05,0.00,7\n2026-12-21,CRUDEOIL,2027-01-19,-2884,\n"
    )
    assert [(quote.get("price"), quote.get("open_interest")) for quote in messages(path)] == [
        (None, 7),
        ("-2884", None),
    ]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [("134.894;1.200", "280,40;5", ("134894", 1200)), ("1,34,894;1,200", "280.40;5", ("134894", 1200))],
)
def test_the_whole_table_settles_the_decimal_mark(table, first, second, expected):
    gold, zinc = messages(
        table(f"{SEMICOLONS}2026-12-21;GOLD;2027-02-05;{first}\n2026-12-21;ZINC;2027-02-05;{second}\n")
    )
    assert (gold["price"], gold["open_interest"]) == expected
    assert zinc["price"] == "280.4"


def test_the_order_of_dates_is_never_guessed_row_by_row(table):
    def book(date, *expiries):
        return table(POSITIONS + "".join(f"\n{date},CM1,TM1,A,GOLD,{expiry},1" for expiry in expiries) + "\n")

    assert messages(book("01/12/2026", "05/02/2027"))[0].items() >= {**GOLD, "date": "2026-12-01"}.items()
    month_first = book("12/21/2026", "02/05/2027", "03/31/2027")
    assert messages(month_first)[0].items() >= GOLD.items()
    assert "both a month-first date" in refusal(book("2026-12-21", "26/02/2027", "03/31/2027"))
    assert "column expiry: '02/05/2027' could be day or month first" in refusal(book("12/21/2026", "02/05/2027"))


def test_a_quantity_on_ncdex_must_say_its_unit(table):
    def book(heading, quantity):
        return table(f"{START},{heading}\n2026-12-21,CM1,TM1,A,GUARSEED10,2027-01-20,{quantity}\n")

    assert held(book("Net Qty (MT)", -50), rules="nccl") == [("A", -10)]
    assert held(book("Net Lots", 50), rules="nccl") == [("A", 50)]
    assert "could be lots or units" in refusal(book("Net Qty", 50), rules="nccl")
    assert "52 is not a whole number of lots of 5" in refusal(book("Qty in MT", 52), rules="nccl")


def test_the_manuals_headings_are_known():
    page = (ROOT / "docs/broker/files.md").read_text()
    listed = re.findall(r"`([^`]+)`", page.partition("| Table | Needs |")[2].partition("\n\n- ")[0])
    listed.remove("CRUDEOIL25DEC5200CE")
    assert len(listed) > 30
    assert [heading for heading in listed if heading_key(heading) not in KNOWN_KEYS] == []
