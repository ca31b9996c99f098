"""Compares a commodity's holders with what was last reported of their limits, and emits the limit changes."""

import datetime as dt

import msgspec

from slabwatch.engine.live.limits.peaks import LimitPeaks
from slabwatch.engine.live.limits.sums import STATE_OF_GRADE
from slabwatch.engine.live.limits.watch import LimitWatch
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.machine import Changes, Outbox, row_of, rows_of
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.groups import Groups
from slabwatch.schemas import tables, topics
from slabwatch.schemas.position_limits import (
    LimitBase,
    LimitChange,
    LimitCloses,
    LimitPeak,
    LimitState,
    LimitUse,
    SealedLimits,
)
from slabwatch.schemas.tables import BookRow, BooksHead, Tables, table_of


class LimitMonitor:
    """`watch` is made when it is first needed, and must be told of every change from then until `reset`.

    Who is a suspect depends on when the book was last loaded, so nothing here may change for a mere suspect.
    """

    def __init__(
        self, commodity: str, stored: Tables, row: BookRow, head: BooksHead, groups: Groups, outbox: Outbox
    ) -> None:
        self.groups = groups
        self.watch: LimitWatch | None = None
        self.peaks = LimitPeaks(rows_of(stored, table_of(tables.LIMIT_PEAKS, commodity), LimitPeak), head)
        self.closes = row_of(stored, tables.LIMIT_CLOSES, commodity, LimitCloses) or LimitCloses()
        self._has_new_closes = True
        self._commodity = commodity
        self._row = row
        self._outbox = outbox
        self._uses = rows_of(stored, table_of(tables.LIMITS, commodity), LimitUse)
        self._changed_uses: set[str] = set()
        self._states: dict[str, LimitState] = {
            field: use.state for field, use in self._uses.items() if use.state != "within"
        }
        self._is_rebuilt = False
        self._is_traded = False
        # Those in breach before the message's trade counted, which may have opened a day with other limits.
        self._in_breach_before: set[str] = set()

    def reset(self) -> None:
        self._bring_rows_up_to_date()
        self.watch = None

    def seal(self, sealed: SealedLimits | None) -> None:
        self.closes.sealed, self._has_new_closes = sealed, True

    def note_close(self, date: dt.date, open_interest: LimitBase) -> None:
        """The limits of later days rest on it. Those of the day itself do not."""
        self.closes.open_interest = dict(sorted({**self.closes.open_interest, date: open_interest}.items())[-2:])
        self.seal(None)
        self.peaks.forget(dt.date.min, date - dt.timedelta(days=1))
        if self.watch is not None and self.watch.terms.date != date:
            self.reset()

    def before_trade(self, live: LiveMarket, positions: CommodityPositions) -> None:
        self._is_traded = True
        if self.watch is None:
            watch = self._new_watch(live, positions)
            self._in_breach_before = {field for field, holder in watch.suspects.items() if holder.is_at_peak_grade}

    def report(self, live: LiveMarket, positions: CommodityPositions, cause: str) -> None:
        """At every message."""
        watch = self.watch or self._new_watch(live, positions)
        watch.refresh()
        if self._is_rebuilt or len(watch.suspects) > 0:
            self._review(watch, cause)
        self._is_traded = False

    def write(self, changes: Changes) -> None:
        self._bring_rows_up_to_date()
        changes.copy(table_of(tables.LIMITS, self._commodity), self._uses, self._changed_uses)
        changes.copy(table_of(tables.LIMIT_PEAKS, self._commodity), self.peaks.rows, self.peaks.changed)

    def write_closes(self, changes: Changes) -> None:
        if changes.whole or self._has_new_closes:
            changes.put(tables.LIMIT_CLOSES, self._commodity, self.closes)
            self._has_new_closes = self._has_new_closes and changes.whole

    def _new_watch(self, live: LiveMarket, positions: CommodityPositions) -> LimitWatch:
        watch = self.watch = LimitWatch(live, positions, self.groups, self.closes.before(live.day.date))
        self._is_rebuilt = True
        return watch

    def _review(self, watch: LimitWatch, cause: str) -> None:
        fields = list(watch.suspects)
        if self._is_rebuilt:
            self.peaks.end_other_days(watch.terms.date)
            # In a new watch, everybody who is not within its limit is a suspect.
            fields += [field for field in self._states if field not in watch.suspects]
        fields.sort()
        for field in fields:
            holder = watch.suspects.get(field)
            state = "within" if holder is None else STATE_OF_GRADE[holder.grade]
            if state != self._states.get(field, "within"):
                self._change(watch, field, cause)
            elif holder is not None and state == "breach":
                self.peaks.follow(holder, watch)
        watch.suspects.clear()
        self._is_rebuilt = False
        self._in_breach_before.clear()

    def _change(self, watch: LimitWatch, field: str, cause: str) -> None:
        use = watch.use(field)
        if use is None:
            # The rules no longer cover it, so its figures are the last that there were.
            use = msgspec.structs.replace(self._uses[field], state="within", breach=False)
        previous = self._states.pop(field, "within")
        if use.state != "within":
            self._states[field] = use.state
        self.peaks.end(field)
        if use.breach and self._is_traded and field not in self._in_breach_before:
            self.peaks.begin(use, watch.terms.date, cause)
        self._emit(use, previous, watch.terms.date, cause)

    def _emit(self, use: LimitUse, previous: LimitState, date: dt.date, cause: str) -> None:
        row = self._row
        row.limit_sequence += 1
        if use.breach or previous == "within":
            counter = f"{use.level}:{use.state}"
            row.limit_crossings[counter] = row.limit_crossings.get(counter, 0) + 1
        event = LimitChange(
            **msgspec.structs.asdict(use),
            id=f"{use.commodity}-limit-{self._outbox.offset}-{row.limit_sequence}",
            sequence=row.limit_sequence,
            date=date,
            cause=cause,
            previous_state=previous,
        )
        key = msgspec.json.encode([use.commodity, use.test, use.level, use.cm, use.tm, use.client, use.group])
        self._outbox.publish(topics.LIMIT_EVENTS, event, key)

    def _bring_rows_up_to_date(self) -> None:
        """They are made only when they are written, which keeps decimals off a trade's path."""
        self.peaks.flush()
        watch = self.watch
        if watch is None or self._is_rebuilt:
            return
        uses = watch.listed()
        self._changed_uses.update([field for field in uses | self._uses if uses.get(field) != self._uses.get(field)])
        self._uses = uses
