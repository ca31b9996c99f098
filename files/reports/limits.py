"""A day's two reports on position limits. They name groups, which may span members, so no member is sent them."""

import datetime as dt
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple, TypeVar

import msgspec

from slabwatch.engine.machine import rows_of
from slabwatch.files.reports.csv_reports import as_csv, as_text
from slabwatch.margin.position_limits.assess import by_use
from slabwatch.schemas import tables
from slabwatch.schemas.position_limits import LimitCloses, LimitPeak, LimitUse
from slabwatch.schemas.snapshot import from_file
from slabwatch.schemas.tables import Tables, kind_of

T = TypeVar("T")
_CODES = ("cm", "tm", "client", "group")


class DayLimits(NamedTuple):
    """`rows` are those of a day's close or, while it is open, of now."""

    rows: list[LimitUse]
    peaks: list[LimitPeak]

    @property
    def has_breach(self) -> bool:
        """One that was undone by evening still counts."""
        return bool(self.peaks) or any(row.breach for row in self.rows)


def limits_at_close(snapshot: bytes, date: dt.date) -> DayLimits:
    partitions = from_file(snapshot, f"The snapshot of {date}", (tables.LIMIT_CLOSES, tables.LIMIT_PEAKS))
    return DayLimits(closing_limits(partitions), peaks_of(partitions, date))


def closing_limits(partitions: list[Tables]) -> list[LimitUse]:
    """From a day's snapshot."""
    closes = [row for stored in partitions for row in rows_of(stored, tables.LIMIT_CLOSES, LimitCloses).values()]
    return by_use(use for row in closes if row.sealed for use in row.sealed.rows)


def live_limits(stored: Tables) -> list[LimitUse]:
    return by_use(_rows_in(stored, tables.LIMITS, LimitUse))


def peaks_of(partitions: list[Tables], date: dt.date) -> list[LimitPeak]:
    """Each partition's in their order of arrival. Partitions have no order between them."""
    peaks = (sorted(_rows_in(stored, tables.LIMIT_PEAKS, LimitPeak), key=attrgetter("number")) for stored in partitions)
    return [peak for some in peaks for peak in some if peak.date == date]


def limits_csv(uses: Iterable[LimitUse]) -> bytes:
    return as_csv([LimitUse.__struct_fields__, *map(_cells, uses)])


def peaks_csv(peaks: Iterable[LimitPeak]) -> bytes:
    rows = ([*_cells(peak.highest), as_text(peak.cause)] for peak in peaks)
    return as_csv([(*LimitUse.__struct_fields__, "cause"), *rows])


def _rows_in(stored: Tables, kind: str, row_type: type[T]) -> list[T]:
    return [row for table in stored if kind_of(table) == kind for row in rows_of(stored, table, row_type).values()]


def _cells(use: LimitUse) -> list[str]:
    fields = msgspec.structs.asdict(use) | {"breach": str(use.breach).lower()}
    return [as_text(value or "") if name in _CODES else str(value) for name, value in fields.items()]
