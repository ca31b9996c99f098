import asyncio
import datetime as dt
from decimal import Decimal

import pytest

from slabwatch.desk.what_if.basket import what_if_all
from slabwatch.desk.what_if.scenario import OrderRow, Supposition
from slabwatch.desk.what_if.trial import what_if
from slabwatch.schemas.entities import entity_key
from support.desk import answer, invoke
from support.naive_ahead import Book
from support.naive_days import FAMILIES
from support.treasury import EXAMPLES

GOLD = ("--symbol", "GOLD", "--expiry", "2026-12-04")


def test_an_order_that_is_free_for_the_client_can_cost_its_member(mcx):
    order = ("what-if", "--client", "J201", *GOLD, "--buy", 300, "--from", mcx)
    found = answer(*order, "--fail-on", "slab")
    assert (found["amount"], found["headroom_lots"], found["headroom_value"]) == ("0.00", 600, "7800000000.00")
    funds = [found[field] for field in ("previous_block", "block", "collateral", "shortfall")]
    assert funds == ["129500000.00", "168500000.00", "150000000.00", "18500000.00"]
    printed = invoke(*order, "--details", "--fail-on", "shortfall", status=3).stdout
    assert printed.startswith("The block of 50001 rises by Rs 3.9 crore, to Rs 16.85 crore, and is SHORT by Rs 1.85")
    assert "one more lot adds Rs 1.3 lakh to the charge of 50001" in printed


def test_headroom_is_in_lots_and_rupees_with_the_cost_of_more(mcx, folder):
    row = answer("top", "--from", mcx)["largest"][0]
    room = [row[field] for field in ("headroom_lots", "headroom_contract", "headroom_value", "next_lot_cost")]
    assert room == [950, "GOLD 2026-12-04", "12350000000.00", "130000.00"]
    printed = invoke("explain", "--client", "ABC", "--from", folder).stdout
    assert "That is 1,600 lots of GUARSEED10 2027-01-20, worth Rs 24.8 crore" in printed and "Rs 1,550.00" in printed


def test_a_file_of_orders(mcx):
    found = answer("what-if", "--orders", EXAMPLES / "orders.csv", "--from", mcx, "--fail-on", "shortfall")
    assert [order["block"] for order in found["orders"]] == ["51500000.00", "45000000.00"]
    assert found["verdict"].startswith("The block of 50001 falls by Rs 8.45 crore, to Rs 4.5 crore")


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("A101,GOLD,2026-12-04,Hold,5", "row 2, column Side: 'Hold' is not buy or sell"),
        ("A101,GOLD,2026-12-04,Buy,1.5", "row 2, column Lots: expected whole lots"),
        ("NOBODY,GOLD,2026-12-04,Buy,5", "row 2: No client 'NOBODY'"),
        ("", "has no orders"),
    ],
)
def test_a_bad_order_is_named(mcx, tmp_path, row, told):
    (tmp_path / "orders.csv").write_text(f"Client,Symbol,Expiry,Side,Lots\n{row}\n")
    assert told in invoke("what-if", "--orders", tmp_path / "orders.csv", "--from", mcx, status=1).stderr


@pytest.mark.parametrize(
    ("headings", "cells", "told"),
    [
        ("Transaction Type,Lots", "Sell,300", None),
        ("Lots", "-300", None),
        ("Sell", "300", None),
        ("Buy,Sell", ",300", None),
        ("Way,Lots", "Sell,-300", None),
        ("Way,Lots", "Sell,300", "the column 'Way' says that this is a sale"),
        ("Buy,Sell Qty", "0,300", "has no column for 'sell'"),
    ],
)
def test_a_sale_is_never_taken_for_anything_else(mcx, tmp_path, headings, cells, told):
    (tmp_path / "orders.csv").write_text(f"Client,Symbol,Expiry,{headings}\nA101,GOLD,2026-12-04,{cells}\n")
    question = ("what-if", "--orders", tmp_path / "orders.csv", "--from", mcx)
    if told:
        assert told in invoke(*question, status=1).stderr
    else:
        assert [order["block"] for order in answer(*question)["orders"]] == ["51500000.00"]


def chosen(book, **market):
    future = book.chance.choice([c for c in book.prices if c.expiry and c.expiry > book.date])
    account, lots = book.chance.choice(book.accounts), book.chance.randint(-30, 30)
    book.positions[account, future] += lots
    expiry = dt.date.fromisoformat(future.expiry)
    given = {name: figure(future) for name, figure in market.items()}
    return account, future, Supposition(future.symbol, expiry, "buy" if lots > 0 else "sell", abs(lots), **given)


async def check_market_move(book, source):
    market = {
        "price_move": lambda _: Decimal(book.chance.choice([0, -90, 400])),
        "oi_change": lambda future: book.chance.choice([0, 500, 5 - book.published[future]]),
        "price": lambda future: book.chance.choice([None, book.prices[future] * 3]),
    }
    before, (account, future, order) = book.close(book.date), chosen(book, **market)
    found = await what_if(source, await source.overview(), entity_key(*account), order)
    book.move_prices(lambda commodity: order.price_move * (commodity == found.commodity))
    book.published[future] += order.oi_change
    book.prices[future] = order.price or book.prices[future]
    expected = [close["blocks"].get(found.cm, "0.00") for close in (before, book.close(book.date))]
    assert [found.previous_block, found.block] == expected, order
    return found.block != found.previous_block


async def check_basket(book, source):
    orders = [OrderRow("", *account, order) for account, _, order in (chosen(book) for _ in range(12))]
    basket, expected = await what_if_all(source, await source.overview(), orders), book.close(book.date)["blocks"]
    assert [each.amount for each in basket.blocks] == [expected.get(each.cm, "0.00") for each in basket.blocks]
    return any(each.amount != each.previous_amount for each in basket.blocks)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("check", "seeds"), [(check_market_move, 15), (check_basket, 5)])
def test_the_block_is_the_naive_calculators(tmp_path, family, check, seeds):
    books = [Book(family, "feed", seed) for seed in range(seeds)]
    assert sum(asyncio.run(check(book, book.source(tmp_path / str(n)))) for n, book in enumerate(books)) > 1
