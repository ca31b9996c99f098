"""A table of the accounts that are added up for position limits, under a group's code or a PAN."""

import datetime as dt
import re

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import read_exchange, rows_of
from slabwatch.files.reading.formats.row_dates import date_reader, is_dated
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas import capacity
from slabwatch.schemas.inputs import GroupMember

_ALWAYS = str(dt.date(capacity.FIRST_YEAR, 1, 1))
_OF_CONTRACTS = ("symbol", "trading_symbol", "commodity", "instrument", "expiry", "option", "strike", "amount")
_FIGURES = re.compile(
    r"margin|mgn|amount|\bamt|qty|quantity|\blots?\b|position|holding|value|balance|contract|scrip|expir|\boi\b",
    re.IGNORECASE,
)


def groups(table: Table, context: Context) -> Records:
    """An account with a blank group is in none. With no date at all, the groups have always held."""
    fields.require(table, context, "a table of groups", "group", "cm", "tm", "client")
    date_of = date_reader(table, context) if is_dated(table, context) else lambda _: _ALWAYS
    for row in rows_of(table, context, (*fields.OMISSIBLE, "group")):
        if row.blank("group"):
            continue
        group, exchange, account = row.code("group"), read_exchange(row), fields.read_account(row, context)
        changes = [(date_of(row), row.flag("active", True))]
        if not row.blank("until"):
            changes.append((str(row.date("until") + dt.timedelta(days=1)), False))
        for date, active in changes:
            yield row.line, GroupMember(date=date, exchange=exchange, group=group, account=account, active=active)


def may_be_groups(table: Table) -> bool:
    """Not a statement with odd headings, whose PANs must never be published."""
    return table.has("group") and not table.has(*_OF_CONTRACTS) and not any(map(_FIGURES.search, table.headings))
