"""Refuses two sources that report the same fills under different ids, each of which would count twice."""

import itertools
from collections import Counter
from collections.abc import Sequence

from slabwatch.files.reading.formats.context import Records, one_by_one
from slabwatch.files.reading.formats.parts import Translated
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Trade
from slabwatch.schemas.numbers import counted


class TwinFills:
    """Fills that are alike are common, so it takes more than half of the smaller source's.

    Where both logs take their ids from the same tag, the fills' times must be the same too. Tables with the same
    headings come from one system, and are never compared.
    """

    def __init__(self, parts: Sequence[Translated]) -> None:
        layouts = {tuple(part.table.keys) if part.table else id(part) for part in parts}
        self._is_needed = len(layouts) > 1
        # For each source, by a hash of a fill's id: a hash of its terms, and one of its terms and its time.
        self._fills: list[tuple[Translated, dict[int, tuple[int, int]]]] = []

    def noting(self, part: Translated, records: Records) -> Records:
        return self._noted(part, records) if self._is_needed else records

    def refuse_any(self) -> None:
        for (first, ours), (second, theirs) in itertools.combinations(self._fills, 2):
            if first.table and second.table and first.table.keys == second.table.keys:
                continue
            by_time = not first.table and not second.table and first.findings.how["id"] == second.findings.how["id"]
            twins = (_unshared(ours, theirs, by_time) & _unshared(theirs, ours, by_time)).total()
            if 2 * twins > min(len(ours), len(theirs)):
                advice = "Leave one out or, if a tag has the shared id, name it with --fix-id."
                raise SlabwatchError(f"{twins_told(first.name, second.name, twins)} {advice}")

    def _noted(self, part: Translated, records: Records) -> Records:
        fills: dict[int, tuple[int, int]] = {}
        for row, trade in one_by_one(records):
            if isinstance(trade, Trade) and not trade.cancelled:
                contract = trade.date, trade.symbol, trade.expiry, trade.option, trade.strike
                for buys, account in ((True, trade.buy), (False, trade.sell)):
                    if account is not None:
                        terms = hash((contract, buys, account, trade.lots, trade.price))
                        fills[hash((contract, buys, trade.id))] = terms, hash((terms, part.findings.time))
            yield row, trade
        if fills:
            self._fills.append((part, fills))


def twins_told(first: str, second: str, count: int) -> str:
    return (
        f"{first} and {second} report the same {counted(count, 'fill')} under different ids, so each would count twice."
    )


def _unshared(ours: dict[int, tuple[int, int]], theirs: dict[int, tuple[int, int]], by_time: bool) -> Counter[int]:
    return Counter(timed if by_time else terms for key, (terms, timed) in ours.items() if key not in theirs)
