"""A table of the accounts that have hedge codes."""

import datetime as dt
import re

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import read_name
from slabwatch.files.reading.formats.exchanges import read_exchange, rows_of
from slabwatch.files.reading.formats.row_dates import date_reader
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas.inputs import HedgeCode
from slabwatch.schemas.numbers import plain

_FIGURES = re.compile(r"margin|mgn|amount|amt|qty|quantity|lots|position|holding|value|charge|\boi\b", re.IGNORECASE)


def hedge_codes(table: Table, context: Context) -> Records:
    field, rulebook = "commodity" if table.has("commodity") else "symbol", context.rulebook
    fields.require(table, context, "a table of hedge codes", "date", field, "cm", "tm", "client")
    date_of = date_reader(table, context)
    for row in rows_of(table, context, fields.OMISSIBLE):
        name, exchange, account = read_name(row, field), read_exchange(row), fields.read_account(row, context)
        if name not in rulebook.commodities and name in rulebook.products:
            name = rulebook.products[name].commodity
        changes = [(date_of(row), row.flag("active" if table.has("active") else "status", True))]
        # A row that will be rejected gives one message, and so one reject.
        if not row.blank("until") and name in rulebook.commodities and exchange in (None, rulebook.exchange):
            changes.append((str(row.date("until") + dt.timedelta(days=1)), False))
        extra = row.optional_number("extra_limit")
        for date, active in changes:
            code = HedgeCode(date=date, exchange=exchange, commodity=name, account=account, active=active)
            code.extra_limit = plain(extra) if extra and active else None
            yield row.line, code


def may_be_hedge_codes(table: Table) -> bool:
    """A statement with an odd heading has the same account and commodity, and must not exempt all its clients."""
    said = "hedg" in " ".join([table.file_name, table.title, *table.headings]).lower()
    return said or table.has("active", "extra_limit") or not any(map(_FIGURES.search, table.headings))
