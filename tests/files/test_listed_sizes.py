import datetime as dt

import pytest

from slabwatch.margin.loading import load_rulebook
from support.desk import answer, invoke
from support.places import SHARED
from support.reading import save

MASTER = """Exchange,Token,LotSize,GNGD,Symbol,TradingSymbol,Expiry,Instrument,OptionType,StrikePrice,TickSize,
MCX,1,100,0.1,GOLDM,GOLDM05JAN27,05-JAN-2027,FUTCOM,XX,0,1,
MCX,2,50,0.1,GOLDM,GOLDM05FEB27,05-FEB-2027,FUTCOM,XX,0,1,
MCX,3,50,0.1,GOLDM,GOLDM05MAR27,05-MAR-2027,FUTCOM,XX,0,1,
MCX,4,5000,1,ZINC,ZINC29JAN27,29-JAN-2027,FUTCOM,XX,0,1,
MCX,5,250,1,COPPERM,COPPERM29JAN27,29-JAN-2027,FUTCOM,XX,0,1,
MCX,6,100,1,CRUDEOIL,CRUDEOIL19JAN27,19-JAN-2027,FUTCOM,XX,0,1,
"""


def test_the_printed_rulebook_mends_all_once_the_commodity_is_confirmed(tmp_path):
    against = ["--against", save(tmp_path, "MCX_symbols.txt", MASTER)]
    found = answer("rules", "check", "mcxccl", *against, status=1)
    assert [(each["symbol"], each["likely_commodity"]) for each in found["unknown"]] == [("COPPERM", "COPPER")]
    differences = [(each["symbol"], each["from_expiry"]) for each in found["differences"]]
    assert differences == [("GOLDM", "2027-02-05"), ("ZINC", "2027-01-29")]

    toml = invoke("rules", "check", "mcxccl", *against, status=1).stdout
    assert "products.COPPERM.commodity" in invoke("rules", "check", save(tmp_path, "a.toml", toml), status=1).stderr
    mended = save(tmp_path, "a.toml", toml.replace('commodity = ""', 'commodity = "COPPER"'))
    assert "agrees with the contract list: 4 symbols" in invoke("rules", "check", mended, *against).stdout
    products = load_rulebook(str(mended)).products
    sizes = [
        products[symbol].size_for(dt.date(2027, month, 28))
        for symbol, month in [("GOLDM", 1), ("GOLDM", 2), ("ZINC", 2)]
    ]
    assert [f"{size.units_per_lot} {size.multiplier}" for size in sizes] == ["0.1 10", "0.05 5", "5 5000"]


@pytest.mark.parametrize(
    ("rules", "text", "cause"),
    [
        ("nccl", MASTER, "this file is MCX's"),
        ("mcxccl", MASTER.replace("GNGD", "Other"), "has no column for 'GNGD'"),
        ("mcxccl", MASTER.replace("05-MAR", "05-JAN"), "two sizes for the expiry 2027-01-05"),
        ("mcxccl", "a,b\n", "is not a contract list"),
    ],
)
def test_refusals(tmp_path, rules, text, cause):
    assert cause in invoke("rules", "check", rules, "--against", save(tmp_path, "m.txt", text), status=1).stderr


@pytest.mark.skipif(not (SHARED / "data").exists(), reason="../shared/data is not beside this checkout")
@pytest.mark.parametrize(("exchange", "rules"), [("MCX", "mcxccl"), ("NCX", "nccl")])
def test_the_shipped_rulebooks_agree_with_a_brokers_lists(exchange, rules):
    [path] = (SHARED / "data" / "masters").glob(f"{exchange}_*")
    assert "agrees" in invoke("rules", "check", rules, "--against", path).stdout
