"""Where a folder of nightly runs stands, and a firm's figure over several."""

import datetime as dt
import itertools
from collections.abc import Sequence

from msgspec import Struct

from slabwatch.desk.funding import known_total, total_of
from slabwatch.desk.source.alerts import Alert, doubt_alerts
from slabwatch.desk.source.saved import folder_source
from slabwatch.engine.machine import row_of
from slabwatch.margin.calendar import today, trading_days_between
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.schemas import tables
from slabwatch.schemas.outputs import Block, Final
from slabwatch.schemas.record import Author, Edition


class FolderClose(Struct, frozen=True):
    """`author` is null for a day that was written before folders kept records."""

    date: dt.date
    applies_to: dt.date
    revision: int
    stale: bool
    author: Author | None
    warnings: list[str]
    accepted: list[str]


class FolderState(Struct, frozen=True):
    """`rejects` are those of the last run. `missed` are the trading days, between its first and last, never closed."""

    folder: str
    rules: str
    remembered_rules: str | None
    market_oi: str
    first_close: dt.date | None
    closed_days: int
    last_close: FolderClose | None
    open_days: list[dt.date]
    stale: list[dt.date]
    missed: list[dt.date]
    without_inputs: list[dt.date]
    rejects: int
    late: int
    block: str
    shortfall: str | None
    blocks: list[Block]
    doubts: list[Alert]
    age: str


class FirmState(Struct, frozen=True):
    """Collateral at one clearing corporation covers no block at another, so `shortfall` is the sum of the folders'."""

    block: str
    shortfall: str | None
    folders: list[FolderState]


async def folder_state(folder: Folder) -> FolderState:
    source = folder_source(folder.path)
    try:
        overview = await source.overview()
    finally:
        await source.close()
    days, final, rulebook = overview.final_dates, overview.final, overview.setup.rulebook
    editions = {day: folder.recorded(day)[-1:] for day in days}
    last = editions[final.date][0] if final and editions[final.date] else None
    blocks = list(overview.blocks.values())
    return FolderState(
        folder=str(folder.path),
        rules=overview.rules.name if overview.rules else rulebook.name,
        remembered_rules=last.rules if last else None,
        market_oi=overview.setup.market_oi,
        first_close=min(days, default=None),
        closed_days=len(days),
        last_close=_close_of(final, overview.is_stale, last) if final else None,
        open_days=overview.open_days,
        stale=sorted(overview.stale),
        missed=[day for pair in itertools.pairwise(days) for day in trading_days_between(rulebook, *pair)],
        without_inputs=[day for day, standing in editions.items() if not (standing and standing[0].inputs)],
        rejects=_lines_in(folder, layout.REJECTS),
        late=_late_messages(folder, final.date) if final else 0,
        block=total_of(block.amount for block in blocks),
        shortfall=known_total(block.shortfall for block in blocks),
        blocks=blocks,
        doubts=doubt_alerts(overview),
        age=overview.age(today(), of_collateral=True),
    )


def firm_state(folders: Sequence[FolderState]) -> FirmState:
    block = total_of(each.block for each in folders)
    return FirmState(block, known_total(each.shortfall for each in folders), list(folders))


def _close_of(final: Final, stale: bool, edition: Edition | None) -> FolderClose:
    author = edition.author if edition else None
    return FolderClose(final.date, final.applies_to, final.revision, stale, author, final.warnings, final.accepted)


def _late_messages(folder: Folder, date: dt.date) -> int:
    if not folder.locate(f"{date}/{layout.LATER_SNAPSHOT}").exists():
        return 0
    head = row_of(folder.saved(date).tables(), tables.HEAD, "head", tables.BooksHead)
    return head.late if head else 0


def _lines_in(folder: Folder, name: str) -> int:
    if not folder.locate(name).exists():
        return 0
    with folder.locate(name).open("rb") as lines:
        return sum(1 for _ in lines)
