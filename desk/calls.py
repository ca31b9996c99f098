"""Who owes what, by when, and the likely penalty: each charged client's margin against its own collateral."""

import asyncio
import datetime as dt
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from slabwatch.desk.amounts import is_short
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.blocks import client_amounts, funded
from slabwatch.margin.collection import DAYS_TO_COLLECT, DAYS_TO_REPORT, highest_in_force, penalty, trading_days_after
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.numbers import money
from slabwatch.schemas.tables import CollateralRow

DEFAULT_CLOSES = 6
CallState = Literal["unknown", "covered", "due", "overdue"]


class Call(Struct, frozen=True):
    """A client's margin over all commodities at the close of `date`.

    `collateral` is its highest from that close to `collect_by`. `penalty` is an estimate, and null unless overdue.
    """

    date: dt.date
    cm: str
    tm: str
    client: str
    amount: str
    collateral: str | None
    shortfall: str | None
    collect_by: dt.date
    report_by: dt.date
    state: CallState
    penalty: str | None


class Calls(Struct, frozen=True):
    """`rows` are by date and then by account. `days` are the closes that were looked at."""

    rows: list[Call]
    days: list[dt.date]

    def within(self, scope: Scope) -> "Calls":
        return Calls([row for row in self.rows if scope.covers(row.cm, row.tm)], self.days)


def closes_since(overview: Overview, since: dt.date | None) -> list[dt.date]:
    """By default the last few."""
    closes = overview.final_dates
    return [day for day in closes if day >= since] if since else closes[-DEFAULT_CLOSES:]


async def calls_on(source: FigureReader, overview: Overview, days: list[dt.date]) -> Calls:
    """Everybody's."""
    if not days:
        return Calls([], [])
    calls, first = await _without_penalties(source, overview, days), min(days)
    # A penalty depends on the month's earlier closes too.
    earlier = [day for day in overview.final_dates if first.replace(day=1) <= day < first]
    if earlier and any(call.state == "overdue" for call in calls):
        calls = await _without_penalties(source, overview, earlier) + calls
    return Calls([call for call in _with_penalties(calls) if call.date >= first], days)


async def _without_penalties(source: FigureReader, overview: Overview, days: list[dt.date]) -> list[Call]:
    amounts: dict[dt.date, dict[str, str]] = {}
    for day in days:
        if final := await source.final(day):
            amounts[day] = client_amounts(final)
        await asyncio.sleep(0)
    accounts = {account for charged in amounts.values() for account in charged}
    collateral = await source.client_collateral(accounts, min(days))
    return [
        call_of(overview, day, account, amount, collateral.get(account, []))
        for day, charged in amounts.items()
        for account, amount in charged.items()
    ]


def call_of(overview: Overview, date: dt.date, account: str, amount: str, collateral: Sequence[CollateralRow]) -> Call:
    """With no penalty yet."""
    collect_by = trading_days_after(overview.setup.rulebook, date, DAYS_TO_COLLECT)
    report_by = trading_days_after(overview.setup.rulebook, date, DAYS_TO_REPORT)
    highest = highest_in_force(collateral, date, collect_by)
    funds = funded(account, amount, {account: highest} if highest else {})
    state: CallState
    if highest is None:
        state = "unknown"
    elif not is_short([funds.shortfall]):
        state = "covered"
    elif overview.final and overview.final.date >= collect_by:
        state = "overdue"
    else:
        state = "due"
    cm, tm, client = account.split(SEPARATOR)
    return Call(date, cm, tm, client, amount, funds.collateral, funds.shortfall, collect_by, report_by, state, None)


def _with_penalties(calls: list[Call]) -> list[Call]:
    """They are in date order."""
    times: Counter[tuple[object, ...]] = Counter()
    fined = []
    for call in calls:
        if call.state == "overdue" and call.shortfall:
            clients_month = call.cm, call.tm, call.client, call.date.year, call.date.month
            times[clients_month] += 1
            fine = penalty(Decimal(call.amount), Decimal(call.shortfall), times[clients_month])
            fined.append(structs.replace(call, penalty=money(fine)))
        else:
            fined.append(call)
    return fined
