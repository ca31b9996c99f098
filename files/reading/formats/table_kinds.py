"""Tells a table's kind from its headings.

A table that nearly fits goes to its reader all the same, to be refused for what it lacks and not left out.
"""

from collections.abc import Callable
from typing import Final

from slabwatch.files.reading.formats import other_files, udiff
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contract_lists import is_contract_list
from slabwatch.files.reading.formats.contracts import names_contracts
from slabwatch.files.reading.formats.own.collateral import collateral, may_be_clients_collateral
from slabwatch.files.reading.formats.own.groups import groups, may_be_groups
from slabwatch.files.reading.formats.own.hedge_codes import hedge_codes, may_be_hedge_codes
from slabwatch.files.reading.formats.own.positions import positions
from slabwatch.files.reading.formats.own.trades import has_fills, is_of_trades, trades
from slabwatch.files.reading.formats.parts import Kind, LeftOut
from slabwatch.files.reading.formats.price_layouts import layout_of
from slabwatch.files.reading.formats.quantities import quantity_field
from slabwatch.files.reading.formats.quotes import quotes
from slabwatch.files.reading.formats.row_dates import date_by_time
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.table import Table
from slabwatch.files.reading.tables.values import folded

NO_HEADINGS: Final = "it has no known headings (such as date, cm, tm, client, symbol, expiry, lots)"
MARGIN_STATEMENT: Final = "it is a margin statement, for `slabwatch reconcile`"
ANOTHER_FILE: Final = "it is one of the clearing corporation's other files, and not of trades, positions or prices"

_FIELDS_OF_A_NEAR_MISS = 3
_PRODUCT_TYPES = {"NRML", "MIS", "CNC", "CO", "BO", "MTF", "NORMAL", "INTRADAY", "MARGIN", "CARRYFORWARD", "DELIVERY"}
_PROFITS = {"pl", "pnl", "mtm", "m2m", "marktomarket"}
_OF_A_TRADE_FILE = ("trade_id", "side", "quantity", "price", "status")
_OF_A_POSITION_FILE = {"opnglngqty", "opngshrtqty", "preexrcassgndlngqty", "preexrcassgndshrtqty"}

Choice = tuple[Kind, Callable[[Table, Context], Records]] | LeftOut
_BY_NAME: dict[str, Choice] = {"trade": (Kind.TRADES, udiff.trades), "position": (Kind.POSITIONS, udiff.positions)}
_OF_A_LAYOUT: dict[str, Choice] = {
    "trades": (Kind.TRADES, trades),
    "positions": (Kind.POSITIONS, positions),
    "quotes": (Kind.QUOTES, quotes),
    "hedge codes": (Kind.HEDGE_CODES, hedge_codes),
    "groups": (Kind.GROUPS, groups),
    "collateral": (Kind.COLLATERAL, collateral),
}


def reader_for(table: Table, context: Context) -> Choice | None:
    """None where its headings tell nothing."""
    if table.layout:
        date_by_time(table)
        table.stand_in("symbol", "trading_symbol")
        return _OF_A_LAYOUT[table.layout.kind]
    return _udiff_reader(table) if table.vocabulary is UDIFF else _own_reader(table, context)


def _udiff_reader(table: Table) -> Choice:
    if table.has("margin", "level"):
        return LeftOut(table.name, MARGIN_STATEMENT, known=True)
    name = table.file_name.lower()
    # One that is named as another file is read only if it fits in full.
    enough = all if other_files.is_named_as_another(name) else any
    traded = len(list(filter(table.has, _OF_A_TRADE_FILE)))
    if enough([traded >= _FIELDS_OF_A_NEAR_MISS, traded == len(_OF_A_TRADE_FILE)]):
        return Kind.TRADES, udiff.trades
    if enough([table.has("long"), table.has("short"), not _OF_A_POSITION_FILE.isdisjoint(table.keys)]):
        return Kind.POSITIONS, udiff.positions
    if enough([table.has("close"), table.has("open_interest")]) and not table.has("cm", "tm", "client"):
        return Kind.QUOTES, udiff.bhavcopy
    first_word, _, _ = name.partition("_")
    return _BY_NAME.get(first_word) or LeftOut(table.name, ANOTHER_FILE, known=True)


def _own_reader(table: Table, context: Context) -> Choice | None:
    _find_symbol(table, context)
    if is_contract_list(table):
        return LeftOut(table.name, "it is a contract list, which serves only to tell expiries", known=True)
    if other_files.is_another(table):
        return LeftOut(table.name, ANOTHER_FILE, known=True)
    account = table.has("tm", "client", "buy_client", "sell_client")
    held, contracts = quantity_field(table, "net", "lots", "long", "short", "opening"), names_contracts(table, context)
    if table.has("margin") and not (contracts and held):
        return LeftOut(table.name, "it is a margin statement or report, and not an input", known=True)
    if (contracts and (account or has_fills(table))) or (held and (account or _is_somebodys(table, context))):
        if not is_of_trades(table):
            return Kind.POSITIONS, positions
        date_by_time(table)
        return Kind.TRADES, trades
    if choice := _of_accounts(table) if account else _of_the_market_or_members(table):
        return choice
    fields = set(table.columns.values())
    if len(fields) >= _FIELDS_OF_A_NEAR_MISS and (held or (table.has("date") and table.has("symbol", "cm"))):
        raise table.error(
            "its headings are not those of trades, positions, prices, hedge codes or collateral. "
            "If a column has another heading, name it with --column 'HEADING=field'"
        )
    return None


def _find_symbol(table: Table, context: Context) -> None:
    """Product heads the symbol in some tables, and NRML or MIS in a terminal's."""
    if table.has("product_type") and table.columns["product_type"] == table.columns.get("symbol"):
        cells = {folded(row.text("symbol")) for row in table.first_rows()}
        del table.columns["symbol" if cells & _PRODUCT_TYPES else "product_type"]
    if table.has("type") and any(folded(row.text("type")) in ("NRML", "MIS") for row in table.first_rows()):
        table.stand_in("product_type", "type")
    if not table.has("symbol") and (table.has("product_type") or names_contracts(table, context)):
        table.stand_in("symbol", "trading_symbol", "commodity", "instrument")


def _is_somebodys(table: Table, context: Context) -> bool:
    """Of a table with quantities and no account, as one client's export is. Among prices, a quantity is a volume."""
    if layout_of(table) or quantity_field(table, "open_interest"):
        return False
    if table.has("cm", "side", "trade_id") or (table.has("symbol") and table.has("product_type")):
        return True
    marked = quantity_field(table, "net", "long") or not _PROFITS.isdisjoint(table.keys)
    priced = table.has("close", "settlement") or (table.has("price", "last") and not context.options.client)
    return table.has("symbol") if marked else not priced and names_contracts(table, context)


def _of_accounts(table: Table) -> Choice | None:
    if table.has("amount"):
        table.stand_in("cm", "member")
        if may_be_clients_collateral(table):
            return Kind.COLLATERAL, collateral
        if not table.has("client"):
            return LeftOut(
                table.name,
                "it has amounts by trading member, and collateral is by client or clearing member",
                known=False,
            )
        return LeftOut(table.name, "it has amounts by client, but is not named or headed as collateral", known=False)
    if may_be_groups(table):
        return Kind.GROUPS, groups
    return (Kind.HEDGE_CODES, hedge_codes) if table.has("commodity", "symbol") and may_be_hedge_codes(table) else None


def _of_the_market_or_members(table: Table) -> Choice | None:
    priced = table.has("price", "close", "settlement", "last") or quantity_field(table, "open_interest")
    if priced and table.has("symbol", "commodity", "expiry"):
        table.stand_in("symbol", "commodity")
        date_by_time(table)
        return Kind.QUOTES, quotes
    if not table.has("amount") or not table.has("cm", "date") or table.has("symbol", "commodity"):
        return None
    table.stand_in("cm", "member")
    # A date and an amount alone could be any ledger.
    if table.has("cm") or "collateral" in " ".join([table.file_name, *table.headings]).lower():
        return Kind.COLLATERAL, collateral
    return LeftOut(table.name, "it has amounts, but names neither a clearing member nor collateral", known=False)
