"""Tells a table's kind from its headings.

A table that nearly fits goes to its reader all the same, to be refused for what it lacks and not left out.
"""

import re
from typing import Final

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.contracts import names_contracts
from slabwatch.files.reading.formats.file_names import INPUT_SUBJECTS, has_another_subject, is_named_as_another
from slabwatch.files.reading.formats.parts import Kind, LeftOut
from slabwatch.files.reading.formats.price_layouts import layout_of
from slabwatch.files.reading.formats.quantities import quantity_field
from slabwatch.files.reading.tables.dates import dates_meant
from slabwatch.files.reading.tables.table import Table
from slabwatch.files.reading.tables.values import folded

MARGIN_STATEMENT: Final = "it is a margin statement, for `slabwatch reconcile`"
CONTRACT_LIST: Final = "it is a contract list, which serves only to tell expiries"
ANOTHER_FILE: Final = "it is one of the clearing corporation's other files, and not of trades, positions or prices"

_FIELDS_OF_A_NEAR_MISS = 3
_PRODUCT_TYPES = {"NRML", "MIS", "CNC", "CO", "BO", "MTF", "NORMAL", "INTRADAY", "MARGIN", "CARRYFORWARD", "DELIVERY"}
_PROFITS = {"pl", "pnl", "mtm", "m2m", "marktomarket"}
_OF_A_TRADE_FILE = ("trade_id", "side", "lots_quantity", "price", "status")
_OF_A_POSITION_FILE = {"opnglngqty", "opngshrtqty", "preexrcassgndlngqty", "preexrcassgndshrtqty"}
_OF_CONTRACTS = ("symbol", "trading_symbol", "commodity", "instrument", "expiry", "option", "strike", "amount")
_FIGURES = r"(?i)margin|mgn|amount|qty|quantity|position|holding|value|\boi\b"
_NOT_OF_GROUPS = re.compile(rf"{_FIGURES}|\bamt|\blots?\b|balance|contract|scrip|expir")
_NOT_OF_HEDGE_CODES = re.compile(rf"{_FIGURES}|amt|lots|charge")
_OWED = re.compile(r"margin|block|calls|charge|(?<![a-z])(?:owed|dues?)(?![a-z])")


def kind_of(table: Table, context: Context) -> Kind | LeftOut | None:
    """None where its headings tell nothing."""
    kind: Kind | LeftOut | str | None
    if table.layout:
        table.stand_in("symbol", "trading_symbol")
        kind = next(kind for kind in Kind if kind.label == table.layout.kind)
    else:
        kind = _of_udiff(table) if table.is_udiff else _by_headings(table, context)
    # A time that includes the day serves a table with no date.
    may_be_timed = not table.has("date") and (table.layout or kind in (Kind.TRADES, Kind.QUOTES))
    if may_be_timed and any(dates_meant(row.text("time")) for row in table.first_rows()):
        table.stand_in("date", "time")
    return LeftOut(table.name, kind) if isinstance(kind, str) else kind


def _of_udiff(table: Table) -> Kind | str:
    """Here and below, text is the reason why it is surely no input."""
    if table.has("margin", "level"):
        return MARGIN_STATEMENT
    name = table.file_name.lower()
    # One that is named as another file is read only if it fits in full.
    enough = all if is_named_as_another(name) else any
    traded = len(list(filter(table.has, _OF_A_TRADE_FILE)))
    if enough([traded >= _FIELDS_OF_A_NEAR_MISS, traded == len(_OF_A_TRADE_FILE)]):
        return Kind.TRADES
    if enough([table.has("long"), table.has("short"), not _OF_A_POSITION_FILE.isdisjoint(table.keys)]):
        return Kind.POSITIONS
    if enough([table.has("close"), table.has("open_interest")]) and not table.has("cm", "tm", "client"):
        return Kind.QUOTES
    first_word, _, _ = name.partition("_")
    return {"trade": Kind.TRADES, "position": Kind.POSITIONS}.get(first_word, ANOTHER_FILE)


def _by_headings(table: Table, context: Context) -> Kind | LeftOut | str | None:
    _find_symbol(table, context)
    has_figures = quantity_field(table, "net", "lots", "long", "open_interest") or table.has("client", "close")
    if table.has("lot_size") and not has_figures and not {"ticksize", "gngd"}.isdisjoint(table.keys):
        return CONTRACT_LIST
    if _is_another_file(table):
        return ANOTHER_FILE
    account = table.has("tm", "client", "buy_client", "sell_client")
    held, contracts = quantity_field(table, "net", "lots", "long", "short", "opening"), names_contracts(table, context)
    if table.has("margin") and not (contracts and held):
        return "it is a margin statement or report, and not an input"
    sides = {folded(row.text(field)) for row in table.first_rows() for field in ("side", "direction", "type")}
    # Whatever else it lacks, a table with a trade's id or with a side is not of prices.
    has_fills = table.has("trade_id", "side") or sides & {"B", "S", "BUY", "SELL"}
    if (contracts and (account or has_fills)) or (held and (account or _is_somebodys(table, context))):
        return Kind.TRADES if _is_of_trades(table, sides) else Kind.POSITIONS
    if kind := _of_accounts(table) if account else _of_the_market_or_members(table):
        return kind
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


def _is_another_file(table: Table) -> bool:
    """Trades or positions may have a column for tax too, or an odd name, so one sign alone is not enough."""
    if table.has("trade_id", "id") and table.has("price", "side", "type"):
        return False
    is_collateral = table.has("amount") and "collateral" in table.heading("amount").lower()
    if table.has("product_type") or not table.has("cm", "tm", "client", "member") or is_collateral:
        return False
    named, headed = is_named_as_another(table.name), any(map(has_another_subject, table.headings))
    if quantity_field(table, "net", "long", "opening") or table.has("lots"):
        return named and headed
    return named or (headed and not quantity_field(table, "lots") and not INPUT_SUBJECTS.search(table.file_name))


def _is_somebodys(table: Table, context: Context) -> bool:
    """Of a table with quantities and no account, as one client's export is. Among prices, a quantity is a volume."""
    if layout_of(table) or quantity_field(table, "open_interest"):
        return False
    if table.has("cm", "side", "trade_id") or (table.has("symbol") and table.has("product_type")):
        return True
    marked = quantity_field(table, "net", "long") or not _PROFITS.isdisjoint(table.keys)
    priced = table.has("close", "settlement") or (table.has("price", "last") and not context.options.client)
    return table.has("symbol") if marked else not priced and names_contracts(table, context)


def _is_of_trades(table: Table, sides: set[str]) -> bool:
    """Trades taken for positions would replace the whole book, so any sign of them counts, even with no ids."""
    if table.has("trade_id", "buy_client", "sell_client", "cancelled"):
        return True
    if table.has("basis") or quantity_field(table, "net", "long", "short", "opening") or sides & {"L", "LONG", "SHORT"}:
        return False
    traded = any(key.startswith(("traded", "tradepr", "tradeq", "fill")) for key in table.keys)
    marked = table.has("side") or (table.has("price") and table.has("id", "time"))
    return traded or marked or bool(sides & {"B", "BUY", "SELL", "TRADE"})


def _of_accounts(table: Table) -> Kind | LeftOut | None:
    name, headings = table.file_name.lower(), " ".join(table.headings)
    if table.has("amount"):
        table.stand_in("cm", "member")
        if not table.has("client"):
            reason = "it has amounts by trading member, and collateral is by client or clearing member"
            return LeftOut(table.name, reason, known=False)
        # Tables of what is owed have the same columns, and some of them are our own.
        is_owed = table.has("symbol", "commodity") or {"previousamount", "collectby"} & set(table.keys)
        is_called_so = "collateral" in name or table.heading("amount").lower() != "amount"
        if not is_owed and (is_called_so or (table.has("cm") and not _OWED.search(name))):
            return Kind.COLLATERAL
        return LeftOut(table.name, "it has amounts by client, but is not named or headed as collateral", known=False)
    # A statement with odd headings must neither have its PANs published, nor exempt all of its clients.
    if table.has("group") and not table.has(*_OF_CONTRACTS) and not _NOT_OF_GROUPS.search(headings):
        return Kind.GROUPS
    is_said = "hedg" in f"{name} {table.title} {headings}".lower() or table.has("active", "extra_limit")
    may_be_hedges = table.has("commodity", "symbol") and (is_said or not _NOT_OF_HEDGE_CODES.search(headings))
    return Kind.HEDGE_CODES if may_be_hedges else None


def _of_the_market_or_members(table: Table) -> Kind | LeftOut | None:
    priced = table.has("price", "close", "settlement", "last") or quantity_field(table, "open_interest")
    if priced and table.has("symbol", "commodity", "expiry"):
        table.stand_in("symbol", "commodity")
        return Kind.QUOTES
    if not table.has("amount") or not table.has("cm", "date") or table.has("symbol", "commodity"):
        return None
    table.stand_in("cm", "member")
    # A date and an amount alone could be any ledger.
    if table.has("cm") or "collateral" in " ".join([table.file_name, *table.headings]).lower():
        return Kind.COLLATERAL
    return LeftOut(table.name, "it has amounts, but names neither a clearing member nor collateral", known=False)
