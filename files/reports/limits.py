"""A day's two reports on position limits. They name groups, which may span members, so no member is sent them."""

from collections.abc import Iterable

import msgspec

from slabwatch.engine.machine import rows_of
from slabwatch.files.reports.csv_reports import as_csv, as_text
from slabwatch.margin.position_limits.assess import by_use
from slabwatch.schemas import tables
from slabwatch.schemas.position_limits import LimitCloses, LimitPeak, LimitUse
from slabwatch.schemas.tables import Tables, kind_of

_CODES = ("cm", "tm", "client", "group")


def limits_csv(uses: Iterable[LimitUse]) -> bytes:
    return as_csv([LimitUse.__struct_fields__, *map(_cells, uses)])


def closing_limits(partitions: list[Tables]) -> bytes:
    """From a day's snapshot."""
    closes = [row for stored in partitions for row in rows_of(stored, tables.LIMIT_CLOSES, LimitCloses).values()]
    return limits_csv(by_use(use for row in closes if row.sealed for use in row.sealed.rows))


def limit_peaks(partitions: list[Tables], date: str) -> bytes:
    """Each partition's in their order of arrival. Partitions have no order between them."""
    rows = [(*LimitUse.__struct_fields__, "cause")]
    for stored in partitions:
        names = [table for table in stored if kind_of(table) == tables.LIMIT_PEAKS]
        peaks = [peak for table in names for peak in rows_of(stored, table, LimitPeak).values()]
        for peak in sorted(peaks, key=lambda peak: peak.number):
            if str(peak.date) == date:
                rows.append((*_cells(peak.highest), as_text(peak.cause)))
    return as_csv(rows)


def _cells(use: LimitUse) -> list[str]:
    fields = msgspec.structs.asdict(use) | {"breach": str(use.breach).lower()}
    return [as_text(value or "") if name in _CODES else str(value) for name, value in fields.items()]
