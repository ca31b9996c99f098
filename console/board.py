"""The state of the whole board, and of members' blocks, as one token may see them."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from slabwatch.console.watcher import Watcher
from slabwatch.desk.explain.narrative import why_eligible
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.alerts import Alert
from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.desk.top.ranking import Baseline
from slabwatch.margin.blocks import blocks_of, shortfall
from slabwatch.schemas.entities import Level, codes_of
from slabwatch.schemas.numbers import ZERO, exact, money, plain
from slabwatch.schemas.outputs import Eligibility, Final

# The usual messages of these alerts count other members' messages too.
_FOR_A_MEMBER = {
    "rejects": "Some messages were rejected since the last close. The figures may be incomplete.",
    "late": "Late messages came for the closed day. Its final may need a revision.",
    "backlog": "The figures are behind the market.",
}


class CommodityState(Struct, frozen=True):
    """`open_interest` is futures OI in `unit`. `charged` counts the entities that make up `amount`."""

    commodity: str
    unit: str
    open_interest: str
    open_value: str
    eligibility: Eligibility
    why: str
    amount: str
    charged: int
    price_date: dt.date | None


class FinalSummary(Struct, frozen=True):
    date: dt.date
    applies_to: dt.date
    revision: int
    rulebook: str
    amount: str
    charges: int
    accepted: list[str]
    warnings: list[str]
    stale: bool


class Board(Struct, frozen=True, kw_only=True):
    """`stale` figures are the last that could be read, at `read_at` (Unix seconds). `cm` and `tm` limit the token.

    `change` is that of `amount` since the close of `since`.
    """

    status: Literal["live", "final", "stale"]
    running: bool
    signed_in: bool
    cm: str | None
    tm: str | None
    read_at: float | None
    alerts: list[Alert]
    date: dt.date | None = None
    applies_to: dt.date | None = None
    rulebook: str | None = None
    member_level: Level | None = None
    market_oi: str | None = None
    amount: str | None = None
    change: str | None = None
    since: dt.date | None = None
    last_close: FinalSummary | None = None
    commodities: list[CommodityState] = []


class MemberFunds(Struct, frozen=True):
    """`block` stands from the close of `date`. `live_block` is what a close would block now.

    A shortfall is null until the member's collateral is known.
    """

    cm: str
    date: dt.date | None
    block: str
    collateral: str | None
    shortfall: str | None
    live_block: str
    live_shortfall: str | None


def board_of(watcher: Watcher, scope: Scope, signed_in: bool) -> Board:
    overview, stale = watcher.overview, watcher.problem is not None
    alerts = [_for_a_member(alert) if scope.limited else alert for alert in watcher.alerts()]
    board = Board(
        status="stale" if stale or overview is None else overview.status,
        running=watcher.source.running,
        signed_in=signed_in,
        cm=scope.cm,
        tm=scope.tm,
        read_at=watcher.read_at,
        alerts=alerts,
    )
    return board if overview is None else _with_figures(board, overview, scope, watcher.close)


def _with_figures(board: Board, overview: Overview, scope: Scope, close: Baseline) -> Board:
    commodities = [_commodity(each, scope) for each in overview.commodities.values()]
    commodities.sort(key=lambda c: (Decimal(c.amount), c.eligibility.eligible, Decimal(c.open_value)), reverse=True)
    amount, rules = _total(Decimal(each.amount) for each in commodities), overview.rules
    at_close = _total(amount for (_, key), amount in close.amounts.items() if scope.holds(key))
    return structs.replace(
        board,
        date=overview.date,
        applies_to=rules.applies_to if rules else None,
        rulebook=rules.name if rules else overview.setup.rulebook.name,
        member_level=next((each.terms.measure.member_level for each in overview.commodities.values()), None),
        market_oi=overview.setup.market_oi,
        amount=money(amount),
        change=money(amount - at_close) if close.date else None,
        since=close.date,
        last_close=summary_of(overview.final, scope, overview) if overview.final else None,
        commodities=commodities,
    )


def summary_of(final: Final, scope: Scope, overview: Overview) -> FinalSummary:
    final = scope.part_of(final)
    amount = money(_total(Decimal(charge.amount) for charge in final.charges))
    dates = final.date, final.applies_to
    return FinalSummary(
        *dates,
        final.revision,
        final.rulebook,
        amount,
        len(final.charges),
        final.accepted,
        final.warnings,
        final.date in overview.stale,
    )


def funds_of(overview: Overview, scope: Scope) -> list[MemberFunds]:
    """Shortfalls first: those that stand, and then those that a close would bring."""
    live = {
        block.cm: block.amount for block in blocks_of((codes_of(key)[0], n) for (_, key), n in overview.amounts.items())
    }
    members = sorted(cm for cm in {*overview.blocks, *overview.live_collateral, *live} if scope.covers(cm))
    funds = [_funds(overview, cm, live.get(cm, money(ZERO))) for cm in members]
    order = ("shortfall", "live_shortfall", "block", "live_block")
    return sorted(funds, key=lambda each: [Decimal(getattr(each, name) or 0) for name in order], reverse=True)


def _funds(overview: Overview, cm: str, live: str) -> MemberFunds:
    block, free, later = overview.blocks.get(cm), overview.collateral.get(cm), overview.live_collateral.get(cm)
    return MemberFunds(
        cm=cm,
        date=block.date if block else None,
        block=block.amount if block else money(ZERO),
        collateral=free.amount if free else None,
        shortfall=block.shortfall if block else money(ZERO) if free else None,
        live_block=live,
        live_shortfall=shortfall(live, later.amount) if later else None,
    )


def _commodity(commodity: CommodityTables, scope: Scope) -> CommodityState:
    summary = commodity.summary
    amounts = [Decimal(row.amount) for key, row in commodity.exposures.items() if scope.holds(key)]
    return CommodityState(
        commodity=summary.commodity,
        unit=commodity.terms.unit,
        open_interest=plain(summary.open_interest.quantity),
        open_value=plain(summary.open_interest.futures_value),
        eligibility=summary.eligibility,
        why=why_eligible(summary.eligibility),
        amount=money(_total(amounts)),
        charged=sum(map(bool, amounts)),
        price_date=max((each.price_date for each in summary.market.series.values() if each.price_date), default=None),
    )


def _for_a_member(alert: Alert) -> Alert:
    return Alert(alert.code, alert.severity, _FOR_A_MEMBER.get(alert.code, alert.message))


@exact
def _total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)
