"""Tables that say of accounts, from one date to another, that they have a hedge code or are in a group."""

import datetime as dt
from collections.abc import Iterator

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import read_name
from slabwatch.files.reading.formats.exchanges import read_exchange, rows_of
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.schemas import capacity
from slabwatch.schemas.columns import account_of
from slabwatch.schemas.inputs import GroupMember, HedgeCode
from slabwatch.schemas.numbers import plain

_ALWAYS = str(dt.date(capacity.FIRST_YEAR, 1, 1))


def hedge_codes(table: Table, context: Context) -> Records:
    field, rulebook = "commodity" if table.has("commodity") else "symbol", context.rulebook
    fields.require(table, context, "a table of hedge codes", "date", field, "cm", "tm", "client")
    date_of, flag = fields.date_reader(table, context), "active" if table.has("active") else "status"
    for row in rows_of(table, context):
        name, exchange, account = read_name(row, field), read_exchange(row), account_of(fields.read_key(row, context))
        if name not in rulebook.commodities and name in rulebook.products:
            name = rulebook.products[name].commodity
        for date, active in _changes(row, date_of(row), flag):
            code = HedgeCode(date=date, exchange=exchange, commodity=name, account=account, active=active)
            code.extra_limit = plain(extra) if (extra := row.optional_number("extra_limit")) and active else None
            yield row.line, code
            # A row that will be rejected gives one message, and so one reject.
            if name not in rulebook.commodities or exchange not in (None, rulebook.exchange):
                break


def groups(table: Table, context: Context) -> Records:
    """An account with a blank group is in none. With no date at all, the groups have always held."""
    fields.require(table, context, "a table of groups", "group", "cm", "tm", "client")
    date_of = fields.date_reader(table, context) if fields.is_given("date", table, context) else lambda _: _ALWAYS
    for row in (row for row in rows_of(table, context) if not row.blank("group")):
        group, exchange, account = row.code("group"), read_exchange(row), account_of(fields.read_key(row, context))
        for date, active in _changes(row, date_of(row), "active"):
            yield row.line, GroupMember(date=date, exchange=exchange, group=group, account=account, active=active)


def _changes(row: Row, first_day: str, flag: str) -> Iterator[tuple[str, bool]]:
    yield first_day, row.flag(flag, True)
    if not row.blank("until"):
        yield str(row.date("until") + dt.timedelta(days=1)), False
