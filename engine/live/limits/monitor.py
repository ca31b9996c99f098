"""Compares a commodity's holders with what was last reported of their limits, and emits the limit changes."""

import datetime as dt

import msgspec
import orjson

from slabwatch.engine.live.limits.peaks import LimitPeaks, subject_of
from slabwatch.engine.live.limits.watch import LimitWatch
from slabwatch.engine.live.limits.watchlist import Subject
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.machine import Changes, Outbox, row_of, rows_of
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.groups import Groups
from slabwatch.margin.position_limits.measure import PARTS, state_of
from slabwatch.schemas import tables, topics
from slabwatch.schemas.position_limits import (
    LISTED_PERCENT,
    LimitBase,
    LimitChange,
    LimitCloses,
    LimitPeak,
    LimitState,
    LimitUse,
    SealedLimits,
    limit_field,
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
        self._states: dict[Subject, LimitState] = {
            subject_of(use): use.state for use in self._uses.values() if use.state != "within"
        }
        self._is_rebuilt = False
        self._is_traded = False
        # Those in breach before the message's trade counted, which may have opened a day with other limits.
        self._in_breach_before: set[Subject] = set()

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
            self._in_breach_before = {each for each in watch.watched() if _state_in(watch, each) == "breach"}

    def report(self, live: LiveMarket, positions: CommodityPositions, cause: str) -> bool:
        """At every message. Return whether any row may have changed."""
        watch = self.watch or self._new_watch(live, positions)
        watch.refresh()
        has_news = self._is_rebuilt or len(watch.moves.suspects) > 0
        if has_news:
            self._review(watch, cause)
        while len(watch.moves.steady) > 0:
            holder, has_news = watch.moves.steady.pop(), True
            if holder.is_in_breach:
                self.peaks.follow(holder.subject, holder.position, watch)
        self._is_traded = False
        return has_news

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
        if self._is_rebuilt:
            self.peaks.end_other_days(watch.terms.date)
            watch.moves.suspects.update(self._states)
        for subject in sorted(watch.moves.suspects):
            state = _state_in(watch, subject) if watch.has_test(subject) else "within"
            if state != self._states.get(subject, "within"):
                self._change(watch, subject, cause)
            elif state == "breach":
                self.peaks.follow(subject, watch.watched_position(subject), watch)
        watch.moves.suspects.clear()
        self._is_rebuilt = False
        self._in_breach_before.clear()

    def _change(self, watch: LimitWatch, subject: Subject, cause: str) -> None:
        if watch.has_test(subject):
            use = _use_in(watch, subject)
        else:
            # The rules no longer cover it, so its figures are the last that there were.
            use = msgspec.structs.replace(self._uses[limit_field(*subject)], state="within", breach=False)
        previous = self._states.pop(subject, "within")
        if use.state != "within":
            self._states[subject] = use.state
        self.peaks.end(subject)
        if use.breach and self._is_traded and subject not in self._in_breach_before:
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
        key = orjson.dumps([use.commodity, use.test, use.level, use.cm, use.tm, use.client, use.group])
        self._outbox.publish(topics.LIMIT_EVENTS, event, key)

    def _bring_rows_up_to_date(self) -> None:
        """They are made only when they are written, which keeps decimals off a trade's path."""
        self.peaks.flush()
        watch = self.watch
        if watch is None or self._is_rebuilt:
            return
        listed = [
            subject
            for subject in watch.watched()
            if 100 * PARTS * watch.watched_position(subject) >= LISTED_PERCENT * watch.limit(subject)
        ]
        uses = {limit_field(*subject): _use_in(watch, subject) for subject in listed}
        self._changed_uses.update([field for field in uses | self._uses if uses.get(field) != self._uses.get(field)])
        self._uses = uses


def _state_in(watch: LimitWatch, subject: Subject) -> LimitState:
    return state_of(watch.watched_position(subject), watch.limit(subject))


def _use_in(watch: LimitWatch, subject: Subject) -> LimitUse:
    position = watch.watched_position(subject) or watch.position(subject)
    return watch.terms.use(subject[0], subject[1], subject[2], position, watch.limit(subject))
