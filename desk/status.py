"""Where the figures stand, in a folder or an installation, and a firm's block over several folders."""

import datetime as dt
import itertools
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from msgspec import Struct, structs

from slabwatch.desk.amounts import is_short, known_total, total_of
from slabwatch.desk.funds import funds_of
from slabwatch.desk.scope import EVERYONE
from slabwatch.desk.source.alerts import Alert, standing_alerts
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.saved import FolderReader
from slabwatch.margin.calendar import today, trading_days_between
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas.health import ServerStatus
from slabwatch.schemas.journal import CloseRequest
from slabwatch.schemas.outputs import Block, Final
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.schemas.record import Author
from slabwatch.schemas.tables import LostCorrection, late_messages
from slabwatch.schemas.watch import WatchStatus


class LastClose(Struct, frozen=True):
    """`author` is known only in a folder."""

    date: dt.date
    applies_to: dt.date
    revision: int
    accepted: list[str]
    warnings: list[str]
    stale: bool
    author: Author | None = None


class LaterCollateral(Struct, frozen=True):
    cm: str
    date: dt.date
    amount: str


class DiscardedDay(Struct, frozen=True):
    date: dt.date
    by: str


class Status(Struct, frozen=True, kw_only=True):
    """`rejects` counts those since the last close or, in a folder, those of the last run.

    `late` counts the messages that the last final lacks, and `unrevised` those of the final before it. `shortfalls` are
    the last final's, by member, and `collateral_ahead` is what only a later final will bring into force. While a day
    is open, `live_block` is what a close would block now, and `live_shortfalls` what collateral would leave bare.
    """

    rules: str
    market_oi: str
    open_days: list[dt.date]
    last_close: LastClose | None
    closing: dt.date | None
    rejects: int
    rejects_by_date: dict[str, int]
    late: int
    unrevised: int
    block: str
    shortfall: str | None
    shortfalls: dict[str, str]
    blocks: list[Block]
    live_block: str | None
    live_shortfalls: dict[str, str]
    watcher: WatchStatus | None
    collateral_ahead: list[LaterCollateral]
    limit_breaches: list[LimitUse]
    lost_corrections: list[LostCorrection]
    discarded: list[DiscardedDay]
    doubts: list[Alert]
    age: str


class FolderStatus(Status, frozen=True, kw_only=True):
    """`missed` are the trading days, between its first and its last, that were never closed."""

    folder: str
    remembered_rules: str | None
    first_close: dt.date | None
    closed_days: int
    stale: list[dt.date]
    missed: list[dt.date]
    without_inputs: list[dt.date]


class InstallationStatus(Status, frozen=True, kw_only=True):
    """`servers` is null if Kafka's address is not known."""

    servers: ServerStatus | None


class FirmStatus(Struct, frozen=True):
    """Collateral at one clearing corporation covers no block at another, so `shortfall` is the sum of the folders'."""

    block: str
    shortfall: str | None
    folders: list[FolderStatus]


def status_of(overview: Overview) -> Status:
    final, blocks, closer = overview.final, list(overview.blocks.values()), overview.closer
    rejects: Counter[str] = Counter()
    for date, row in (item for rows in overview.rejects for item in rows.items()):
        rejects[date or "undated"] += row.since_close
    ahead = overview.collateral_by_date.ahead_of(final.applies_to if final else dt.date.min)
    live = funds_of(overview, EVERYONE) if overview.is_open else []
    return Status(
        rules=overview.setup.rulebook.name,
        market_oi=overview.setup.market_oi,
        open_days=[day for day in overview.open_days if final is None or day > final.date],
        last_close=_close_of(final, overview.is_stale) if final else None,
        closing=next((each.date for each in closer.queue if isinstance(each, CloseRequest)), None),
        rejects=rejects.total(),
        rejects_by_date=dict(sorted((+rejects).items())),
        late=overview.late,
        unrevised=late_messages([head.unrevised for head in overview.heads]),
        block=total_of(block.amount for block in blocks),
        shortfall=known_total(block.shortfall for block in blocks),
        shortfalls={each.cm: each.shortfall for each in blocks if each.shortfall and Decimal(each.shortfall)},
        blocks=blocks,
        live_block=total_of(each.live_block for each in live) if overview.is_open else None,
        live_shortfalls={each.cm: each.live_shortfall or "" for each in live if is_short([each.live_shortfall])},
        watcher=overview.vitals.watcher,
        collateral_ahead=[LaterCollateral(cm, row.date, row.amount) for cm, row in ahead],
        limit_breaches=[use for each in overview.commodities.values() for use in each.limits if use.breach],
        lost_corrections=overview.lost_corrections,
        discarded=[DiscardedDay(request.date, request.by) for request in closer.discarded],
        doubts=standing_alerts(overview),
        age=overview.age(today(), of_collateral=True),
    )


async def folder_status(source: FolderReader) -> FolderStatus:
    folder, overview = source.folder, await source.overview()
    days, status, rulebook = overview.final_dates, status_of(overview), overview.setup.rulebook
    latest = {day: editions[-1] for day in days if (editions := folder.recorded(day))}
    last = latest.get(days[-1]) if days else None
    fields: dict[str, Any] = structs.asdict(status) | {
        "rules": overview.rules.name if overview.rules else rulebook.name,
        "last_close": status.last_close and structs.replace(status.last_close, author=last and last.author),
        "rejects": _lines_in(folder, layout.REJECTS),
    }
    if last and layout.LATER_SNAPSHOT in last.files and not overview.is_open:
        carried = await source.carried()
        fields["late"] = (await carried.overview()).late
    return FolderStatus(
        **fields,
        folder=str(folder.path),
        remembered_rules=source.standing.rules or (last.rules if last else None),
        first_close=min(days, default=None),
        closed_days=len(days),
        stale=sorted(overview.stale),
        missed=[day for pair in itertools.pairwise(days) for day in trading_days_between(rulebook, *pair)],
        without_inputs=[day for day in days if day not in latest or not latest[day].inputs],
    )


def firm_status(folders: Sequence[FolderStatus]) -> FirmStatus:
    block = total_of(each.block for each in folders)
    return FirmStatus(block, known_total(each.shortfall for each in folders), list(folders))


def _close_of(final: Final, stale: bool) -> LastClose:
    return LastClose(final.date, final.applies_to, final.revision, final.accepted, final.warnings, stale)


def _lines_in(folder: Folder, name: str) -> int:
    if not folder.locate(name).exists():
        return 0
    with folder.locate(name).open("rb") as lines:
        return sum(1 for _ in lines)
