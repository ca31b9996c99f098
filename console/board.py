"""The state of the whole board, as one token may see it."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from slabwatch.console.banners import Banner, banner_of, unknown_member
from slabwatch.console.poller import Poller
from slabwatch.desk.amounts import sum_of, total_of
from slabwatch.desk.answers import Devolvement, why_eligible
from slabwatch.desk.questions import Questions
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.overview import CommodityTables, Overview
from slabwatch.schemas.entities import Level
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import money, plain
from slabwatch.schemas.outputs import Eligibility, Final
from slabwatch.schemas.rulebook import Rulebook


class CommodityState(Struct, frozen=True):
    """`open_interest` is futures OI in `unit`. `charged` counts the entities that make up `amount`.

    If the figures are `unknown`, an amount of zero means nothing.
    """

    commodity: str
    unit: str
    open_interest: str
    open_value: str
    eligibility: Eligibility
    why: str
    amount: str
    charged: int
    price_date: dt.date | None
    symbols: list[str]
    provisional: list[str]
    unknown: bool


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

    `change` is that of `amount` since the close of `since`, and `provisional` has the reasons to doubt it. `figures_at`
    is the time of the last commit before any critical alert. `epoch` changes with each run into a folder.
    `devolvement` is null unless options that are held expire today.
    `breaches` counts those of position limits. To a member's token, a group has only its own accounts.
    A browser signs out by setting `sign_out_cookie`, which takes no network.
    """

    status: Literal["live", "final", "stale"]
    running: bool
    signed_in: bool
    sign_out_cookie: str | None
    cm: str | None
    tm: str | None
    read_at: float | None
    figures_at: float | None
    alerts: list[Banner]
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
    provisional: list[str] = []
    breaches: int = 0
    epoch: str | None = None
    devolvement: Devolvement | None = None


async def board_of(poller: Poller, scope: Scope, sign_out_cookie: str | None) -> Board:
    alerts, overview = poller.alerts(), poller.overview
    board = Board(
        status="stale",
        running=poller.source.running,
        signed_in=sign_out_cookie is not None,
        sign_out_cookie=sign_out_cookie,
        cm=scope.cm,
        tm=scope.tm,
        read_at=poller.read_at,
        figures_at=poller.monitor.figures_at,
        alerts=[banner_of(alert, scope) for alert in alerts],
    )
    if overview is None or not overview.is_whole:
        return board
    board = _with_figures(board, Questions(poller.books, overview, scope))
    try:
        return await _with_reads(board, poller.questions(scope))
    except SlabwatchError:
        return board  # It must still show, since it is what says that the figures cannot be read.


async def _with_reads(board: Board, desk: Questions) -> Board:
    unknown = [banner_of(unknown_member(desk.scope), desk.scope)] if await desk.is_unknown_member() else []
    return structs.replace(
        board,
        status=desk.overview.status,
        alerts=[*board.alerts, *unknown],
        breaches=await desk.breaches(),
        devolvement=await desk.devolvement(),
    )


def _with_figures(board: Board, desk: Questions) -> Board:
    overview, scope, close = desk.overview, desk.scope, desk.last_close()
    commodities = [_commodity(each, scope, overview.setup.rulebook) for each in overview.commodities.values()]
    commodities.sort(key=lambda c: (Decimal(c.amount), c.eligibility.eligible, Decimal(c.open_value)), reverse=True)
    amount, rules = sum_of(each.amount for each in commodities), overview.rules
    at_close = sum_of(amount for (_, key), amount in close.amounts.items() if scope.holds(key))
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
        provisional=overview.provisional,
        epoch=overview.epoch,
    )


def summary_of(final: Final, scope: Scope, overview: Overview) -> FinalSummary:
    final = scope.part_of(final)
    return FinalSummary(
        date=final.date,
        applies_to=final.applies_to,
        revision=final.revision,
        rulebook=final.rulebook,
        amount=total_of(charge.amount for charge in final.charges),
        charges=len(final.charges),
        accepted=final.accepted,
        warnings=final.warnings,
        stale=final.date in overview.stale,
    )


def _commodity(commodity: CommodityTables, scope: Scope, rulebook: Rulebook) -> CommodityState:
    summary = commodity.summary
    amounts = [Decimal(row.amount) for key, row in commodity.exposures.items() if scope.holds(key)]
    return CommodityState(
        commodity=summary.commodity,
        unit=commodity.terms.unit,
        open_interest=plain(summary.open_interest.quantity),
        open_value=plain(summary.open_interest.futures_value),
        eligibility=summary.eligibility,
        why=why_eligible(summary.eligibility),
        amount=total_of(amounts),
        charged=len([amount for amount in amounts if amount]),
        price_date=max((each.price_date for each in summary.market.series.values() if each.price_date), default=None),
        symbols=sorted(symbol for symbol, each in rulebook.products.items() if each.commodity == summary.commodity),
        provisional=summary.provisional,
        unknown=not summary.market.complete and commodity.terms.rule is not None,
    )
