"""Compares a commodity's entities with what was last reported of them, and emits the margin changes."""

from decimal import Decimal
from typing import Final

import msgspec
import orjson

from slabwatch.engine.live.figures import Figures
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.machine import Outbox
from slabwatch.margin.exposure import Exposure
from slabwatch.schemas import topics
from slabwatch.schemas.entities import codes_of, level_of
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.numbers import ZERO, exact, money, plain
from slabwatch.schemas.outputs import MarginChange, Reason
from slabwatch.schemas.tables import BookRow, ExposureRow

_NOTHING: Final = ExposureRow(0, False, False, "0", "", "0", "0.00")


class EventEmitter:
    """Who is a suspect depends on when the book was last loaded, so nothing here may change for a mere suspect."""

    def __init__(self, row: BookRow, exposures: dict[str, ExposureRow], outbox: Outbox) -> None:
        self.row = row
        self.exposures = exposures
        self.changed: set[str] = set()
        self.eligible: bool = row.eligible
        self._outbox = outbox

    def has_news(self, sheet: LiveMarket) -> bool:
        return sheet.redrawn or len(sheet.suspects) > 0 or sheet.standing.eligible != self.eligible

    def review(self, sheet: LiveMarket, rulebook: str, cause: str, elsewhere: OpenInterest, amounts_too: bool) -> None:
        """Report crossings, a change of eligibility and warnings. At a tick, report changes of amount too."""
        notable = sheet.notable() if amounts_too or sheet.redrawn else set()
        keys = notable | sheet.suspects | (set(self.exposures) if amounts_too or sheet.redrawn else set())
        sheet.suspects.clear()
        sheet.redrawn = False
        figures = Figures(sheet)
        now = {key: figures.of(key) for key in keys}
        if amounts_too or sheet.standing.eligible != self.eligible or any(self._regraded(key, now[key]) for key in now):
            self.row.elsewhere = elsewhere
            sheet.standing.compare_with(elsewhere)
        flipped = sheet.standing.eligible != self.eligible
        self.eligible = self.row.eligible = sheet.standing.eligible
        if flipped:
            now |= {key: figures.of(key) for key, row in self.exposures.items() if row.slab and key not in now}
        for key in sorted(now):
            if amounts_too or self._regraded(key, now[key]) or (flipped and now[key].slab):
                old, new = self.exposures.get(key, _NOTHING), self._as_row(now[key])
                reason = _reason(old, new, flipped, amounts_too)
                if reason is not None:
                    self._emit(sheet, key, reason, old, new, cause, rulebook)
                elif not amounts_too:
                    new = msgspec.structs.replace(new, amount=old.amount, breach=old.breach)
                self._store(key, None if amounts_too and key not in notable else new)

    def total(self) -> str:
        return _sum([row.amount for row in self.exposures.values()])

    def _regraded(self, key: str, exposure: Exposure) -> bool:
        old = self.exposures.get(key, _NOTHING)
        return (exposure.slab, exposure.near) != (old.slab, old.near)

    def _as_row(self, exposure: Exposure) -> ExposureRow:
        amount = money(exposure.amount() if self.eligible else ZERO)
        size, share = plain(exposure.size), plain(exposure.share)
        return ExposureRow(exposure.slab, exposure.near, exposure.breach, size, exposure.terms.oi_unit, share, amount)

    def _store(self, key: str, row: ExposureRow | None) -> None:
        if row != self.exposures.get(key):
            self.changed.add(key)
            if row is None:
                del self.exposures[key]
            else:
                self.exposures[key] = row

    def _emit(
        self, sheet: LiveMarket, key: str, reason: Reason, old: ExposureRow, new: ExposureRow, cause: str, rulebook: str
    ) -> None:
        commodity, level, (cm, tm, client) = sheet.terms.commodity, level_of(key), codes_of(key)
        self.row.sequence += 1
        if new.slab > old.slab:
            counter = f"{level}:{new.slab}"
            self.row.crossings[counter] = self.row.crossings.get(counter, 0) + 1
        event = MarginChange(
            id=f"{commodity}-{self._outbox.offset}-{self.row.sequence}",
            sequence=self.row.sequence,
            date=sheet.date,
            commodity=commodity,
            level=level,
            cm=cm,
            tm=tm,
            client=client,
            reason=reason,
            slab=new.slab,
            previous_slab=old.slab,
            eligible=self.eligible,
            open_interest=new.open_interest,
            unit=new.unit,
            share=new.share,
            amount=new.amount,
            previous_amount=old.amount,
            cause=cause,
            rulebook=rulebook,
            breach=new.breach,
        )
        self._outbox.publish(topics.EVENTS, event, orjson.dumps([commodity, level, cm, tm, client]))


def _reason(old: ExposureRow, new: ExposureRow, flipped: bool, amounts_too: bool) -> Reason | None:
    if new.slab != old.slab:
        return "slab"
    if flipped and new.slab:
        return "eligibility"
    if new.near and not old.near:
        return "warning"
    if amounts_too and (new.amount, new.breach) != (old.amount, old.breach):
        return "amount"
    return None


@exact
def _sum(amounts: list[str]) -> str:
    return money(sum((Decimal(amount) for amount in amounts), ZERO))
