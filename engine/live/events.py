"""Compares a commodity's entities with what was last reported of them, and emits the margin changes."""

from decimal import Decimal
from typing import Final

import msgspec

from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.machine import Outbox
from slabwatch.engine.market.doubts import doubted_market
from slabwatch.margin.assessor import Assessor
from slabwatch.margin.eligibility import provisional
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

    def has_news(self, live: LiveMarket) -> bool:
        return live.rebuilt or len(live.suspects) > 0 or live.eligibility.eligible != self.eligible

    def report_crossings(self, live: LiveMarket, cause: str, elsewhere: OpenInterest) -> None:
        """At a message: changes of slab and of eligibility, and warnings."""
        assessor = Assessor(live.terms, doubted_market(live.day))
        now = self._assess(live, assessor, live.notable() | set(self.exposures) if live.rebuilt else set())
        regraded = {key for key in now if self._is_regraded(key, now[key])}
        if not regraded and live.eligibility.eligible == self.eligible:
            return
        flipped = self._take_eligibility(live, elsewhere)
        doubts = provisional(live.terms, assessor.market, elsewhere)
        if flipped:
            now |= {key: live.exposure(assessor, key) for key, row in self.exposures.items() if row.slab}
        for key in sorted(now):
            if key in regraded or (flipped and now[key].slab):
                old, new = self.exposures.get(key, _NOTHING), self._as_row(now[key], doubts)
                if (reason := _reason_at_once(old, new, flipped)) is not None:
                    self._emit(live, key, reason, old, new, cause)
                else:
                    new = msgspec.structs.replace(
                        new, amount=old.amount, breach=old.breach, provisional=old.provisional
                    )
                self._store(key, new)

    def report_all(self, live: LiveMarket, cause: str, elsewhere: OpenInterest) -> None:
        """At a tick: changes of amount, and of the reasons to doubt it, too."""
        notable, assessor = live.notable(), Assessor(live.terms, doubted_market(live.day))
        now = self._assess(live, assessor, notable | set(self.exposures))
        flipped, doubts = self._take_eligibility(live, elsewhere), provisional(live.terms, assessor.market, elsewhere)
        for key in sorted(now):
            old, new = self.exposures.get(key, _NOTHING), self._as_row(now[key], doubts)
            reason = _reason_at_once(old, new, flipped)
            is_doubted_anew = new.slab > 0 and new.provisional != old.provisional
            if reason is not None or (new.amount, new.breach) != (old.amount, old.breach) or is_doubted_anew:
                self._emit(live, key, reason or "amount", old, new, cause)
            self._store(key, new if key in notable else None)

    def total(self) -> str:
        return _sum([row.amount for row in self.exposures.values()])

    def _assess(self, live: LiveMarket, assessor: Assessor, keys: set[str]) -> dict[str, Exposure]:
        """These, and the suspects."""
        exposures = {key: live.exposure(assessor, key) for key in keys.union(live.suspects)}
        live.suspects.clear()
        live.rebuilt = False
        return exposures

    def _take_eligibility(self, live: LiveMarket, elsewhere: OpenInterest) -> bool:
        """Return whether it has changed."""
        self.row.elsewhere = elsewhere
        live.eligibility.compare_with(elsewhere)
        flipped = live.eligibility.eligible != self.eligible
        self.eligible = self.row.eligible = live.eligibility.eligible
        return flipped

    def _is_regraded(self, key: str, exposure: Exposure) -> bool:
        old = self.exposures.get(key, _NOTHING)
        return (exposure.slab, exposure.near) != (old.slab, old.near)

    def _as_row(self, exposure: Exposure, doubts: list[str]) -> ExposureRow:
        amount = money(exposure.amount() if self.eligible else ZERO)
        size, share = plain(exposure.size), plain(exposure.share)
        return ExposureRow(
            exposure.slab, exposure.near, exposure.breach, size, exposure.terms.oi_unit, share, amount, doubts
        )

    def _store(self, key: str, row: ExposureRow | None) -> None:
        if row != self.exposures.get(key):
            self.changed.add(key)
            if row is None:
                del self.exposures[key]
            else:
                self.exposures[key] = row

    def _emit(self, live: LiveMarket, key: str, reason: Reason, old: ExposureRow, new: ExposureRow, cause: str) -> None:
        commodity, level, (cm, tm, client) = live.terms.commodity, level_of(key), codes_of(key)
        self.row.sequence += 1
        if new.slab > old.slab:
            counter = f"{level}:{new.slab}"
            self.row.crossings[counter] = self.row.crossings.get(counter, 0) + 1
        event = MarginChange(
            id=f"{commodity}-{self._outbox.offset}-{self.row.sequence}",
            sequence=self.row.sequence,
            date=live.day.date,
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
            rulebook=live.day.rules.name,
            breach=new.breach,
            provisional=new.provisional,
        )
        self._outbox.publish(topics.EVENTS, event, msgspec.json.encode([commodity, level, cm, tm, client]))


def _reason_at_once(old: ExposureRow, new: ExposureRow, flipped: bool) -> Reason | None:
    if new.slab != old.slab:
        return "slab"
    if flipped and new.slab:
        return "eligibility"
    if new.near and not old.near:
        return "warning"
    return None


@exact
def _sum(amounts: list[str]) -> str:
    return money(sum((Decimal(amount) for amount in amounts), ZERO))
