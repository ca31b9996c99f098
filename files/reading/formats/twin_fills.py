"""Refuses two sources that report the same fills under different ids, each of which would count twice."""

import itertools
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from slabwatch.files.reading.formats.context import Records
from slabwatch.files.reading.formats.parts import Part
from slabwatch.schemas.columns import TradeColumns
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted

# The terms of each fill, by its id.
_Fills = Mapping[Hashable, Hashable]


class TwinFills:
    """Tables with the same headings come from one system, and are never compared.

    Where two logs take their ids from the same tag, the fills' times must be the same too.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self._systems = {part: tuple(part.table.keys) if part.table else id(part) for part in parts}
        # For each source, by a hash of a fill's id: a hash of its terms, and one of its terms and its time.
        self._untimed: dict[Part, dict[Hashable, int]] = {part: {} for part in parts}
        self._timed: dict[Part, dict[Hashable, int]] = {part: {} for part in parts}

    def noting(self, part: Part, records: Records) -> Records:
        for record in records:
            if isinstance(record, TradeColumns) and len(set(self._systems.values())) > 1:
                self._note(part, record)
            yield record

    def refuse_any(self) -> None:
        for one, other in itertools.combinations(self._systems, 2):
            if self._systems[one] != self._systems[other]:
                by_time = one.is_log and other.is_log and one.context.how.get("id") == other.context.how.get("id")
                fills = self._timed if by_time else self._untimed
                advice = "Leave one out or, if a tag has the shared id, name it with --fix-id."
                refuse_twins(f"{one.name} and {other.name}", fills[one], fills[other], advice)

    def _note(self, part: Part, found: TradeColumns) -> None:
        for at, terms in enumerate(found.terms):
            contract = terms.date, terms.symbol, terms.expiry, terms.option, terms.strike
            for buys, account in ((True, found.buyers[at]), (False, found.sellers[at])):
                if account and not terms.cancelled:
                    key = hash((contract, buys, found.ids[at]))
                    self._untimed[part][key] = hash((contract, buys, account, found.lots[at], found.prices[at]))
                    if part.is_log:
                        self._timed[part][key] = hash((self._untimed[part][key], part.context.times[at]))


def refuse_twins(names: str, ours: _Fills, theirs: _Fills, advice: str) -> None:
    """Fills that are alike are common, so it takes more than half of the smaller source's."""
    unshared = Counter(ours[key] for key in ours.keys() - theirs.keys())
    twins = (unshared & Counter(theirs[key] for key in theirs.keys() - ours.keys())).total()
    if 2 * twins > min(len(ours), len(theirs)):
        same = counted(twins, "fill")
        raise SlabwatchError(f"{names} report the same {same} under different ids, so each would count twice. {advice}")
