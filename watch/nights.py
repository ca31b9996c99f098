"""When files are given to the books, and when a day is closed."""

import datetime as dt
import itertools
import logging
import time
from collections.abc import Sequence

from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.hours import due_at, shuts_at
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.watch import Night, NightState
from slabwatch.watch.books.books import BadFileError, Books, Consent, Refused
from slabwatch.watch.intake.arrivals import Reception
from slabwatch.watch.intake.contents import CLOSING_PRICES, POSITIONS, STANDING_KINDS, TRADES
from slabwatch.watch.intake.feeds import Feeds
from slabwatch.watch.intake.ledger import Arrival, Ledger
from slabwatch.watch.settings import WatchSettings

_NO_CONSENT = Consent()
_NO_HOLDINGS = "no positions or trades have come for its day, and there is no close before it"
_log = logging.getLogger(__name__)


class Nights:
    """A refused close is tried again only when something has changed."""

    def __init__(
        self, settings: WatchSettings, books: Books, ledger: Ledger, reception: Reception, feeds: Feeds
    ) -> None:
        self._settings, self._books, self._ledger = settings, books, ledger
        self._reception, self._feeds, self._folder = reception, feeds, Folder(settings.out)
        self._refused: dict[dt.date, Refused] = {}
        self._refused_at: dict[dt.date, float] = {}
        self._tried: set[dt.date] = set()
        self._may_retry = True
        self._recorded = self._folder.days()

    def reconsider(self) -> None:
        self._tried, self._may_retry, self._recorded = set(), True, self._folder.days()

    def work(self, now: float, is_busy: bool) -> None:
        """Day by day, so that a night that is caught up starts from the one before. `is_busy` holds closes back."""
        self._give_ripe_files_of_closed_days()
        while True:
            day = self._next_day()
            self._give_waiting(day or dt.date.max)
            if day != self._next_day():
                continue
            if day is None or is_busy or not self._close_if_due(day, now):
                break
        self._give_waiting(dt.date.max)

    def give_followed(self) -> None:
        """Before the watcher ends."""
        for arrival in self._ledger.arrivals("following"):
            self._reception.examine(arrival)
        self._give_waiting(dt.date.max)

    def accept(self, day: dt.date, consent: Consent, given_at: float) -> None:
        """Raises, unless the day is then final."""
        if given_at < self._refused_at.get(day, 0):
            raise SlabwatchError(f"What is found for {day} has changed since. Look at it again.")
        shown = next((night.refusals for night in self.listed(0) if night.date == day), [])
        if unknown := set(consent.causes) - {refusal.cause for refusal in shown}:
            raise SlabwatchError(f"{day} is not refused for {', '.join(sorted(unknown))}.")
        if corrections := [each for each in self._ledger.arrivals("refused") if each.refused_day == day]:
            self._give(corrections, consent)
        elif day in self._refused:
            self._close(day, consent)
        else:
            self._books.revise(consent)
        if left := [refusal for night in self.listed(0) if night.date == day for refusal in night.refusals]:
            raise SlabwatchError(f"{day} is still refused, for {', '.join(refusal.cause for refusal in left)}.")

    def listed(self, now: float) -> list[Night]:
        books, nights = self._books, {}
        expected = [next_trading_day(books.rulebook, books.last_closed)] if books.last_closed else []
        held = [each.last_day for each in self._ledger.arrivals("waiting") if each.contents.dates]
        for day in {*self._unclosed(), *expected} or held[-1:]:
            refused = self._refused.get(day)
            nights[day] = self._night(day, now, refused.refusals if refused else [], self._awaited(day))
        corrections = [(each.refused_day, each.refusals) for each in self._ledger.arrivals("refused")]
        for date, refusals in [*corrections, *filter(None, [books.unrevised])]:
            if date and date not in nights:
                nights[date] = self._night(date, now, refusals, [])
        return [night for _, night in sorted(nights.items())]

    def _night(self, day: dt.date, now: float, refusals: list[Refusal], awaited: list[str]) -> Night:
        rulebook = self._books.rulebook
        shuts, due = shuts_at(rulebook, day), due_at(rulebook, day, self._settings.due)
        state: NightState = "refused" if refusals else "trading" if now < shuts else "waiting"
        return Night(day, state, shuts, due, awaited, refusals)

    def _unclosed(self) -> set[dt.date]:
        followed = (day for each in self._ledger.arrivals("following") for day in each.contents.dates)
        return {day for day in (*self._books.open_days, *followed) if not self._is_closed(day)}

    def _next_day(self) -> dt.date | None:
        start = self._first_with_holdings()
        waiting = (each for each in self._ledger.arrivals("waiting") if each.last_day >= start)
        days = {day for each in waiting for day in each.contents.dates if not self._is_closed(day)}
        return min(days | self._unclosed(), default=None)

    def _is_closed(self, day: dt.date) -> bool:
        """Or lies before one that is."""
        return day <= (self._books.last_closed or dt.date.min)

    def _awaited(self, day: dt.date) -> list[str]:
        last_two = self._recorded[-2:]
        usual = set.intersection(*map(self._kinds_at_close, last_two)) if len(last_two) > 1 else set()
        usual |= {CLOSING_PRICES} if last_two or self._is_fed_by_kafka(day) else {CLOSING_PRICES, POSITIONS}
        come = self._ledger.kinds_of(day) | ({CLOSING_PRICES} if self._books.has_closing_prices(day) else set())
        if not last_two and f"opening {POSITIONS}" in come:
            come.add(POSITIONS)
        return sorted(usual - come)

    def _is_fed_by_kafka(self, day: dt.date) -> bool:
        return self._settings.installation is not None and not self._ledger.kinds_of(day) - STANDING_KINDS

    def _kinds_at_close(self, day: dt.date) -> set[str]:
        """The record tells of the days that were closed by hand."""
        if kinds := self._ledger.kinds_of(day):
            return kinds
        edition = self._folder.latest(day)
        return {kind for kind, had in ((TRADES, edition.has_trades), (POSITIONS, edition.has_statements)) if had}

    def _close_if_due(self, day: dt.date, now: float) -> bool:
        night = self._night(day, now, [], self._awaited(day))
        if night.state == "trading" or (night.awaited and now < night.due_at):
            return False
        if CLOSING_PRICES in night.awaited and self._is_fed_by_kafka(day):
            return False
        followed = [each for each in self._ledger.arrivals("following") if each.first_day <= day]
        if day in self._tried and (not followed or CLOSING_PRICES in night.awaited):
            return False
        if not all(self._is_ripe(each) or each.last_day > day for each in followed):
            return False
        for arrival in followed:
            self._reception.examine(arrival)
        self._give_waiting(day)
        return day in self._books.open_days and self._close(day, _NO_CONSENT)

    def _close(self, day: dt.date, consent: Consent) -> bool:
        refused = self._books.close_day(day, consent)
        if refused is None:
            self.reconsider()
        self._tried.add(day)
        if day in self._refused and refused != self._refused[day] and consent is _NO_CONSENT:
            self._refused_at[day] = time.time()
        self._refused = {day: refused} if refused else {}
        return refused is None

    def _is_ripe(self, arrival: Arrival) -> bool:
        return self._feeds.quiet_seconds(arrival) >= self._settings.pace.settle

    def _give_ripe_files_of_closed_days(self) -> None:
        for arrival in self._ledger.arrivals("following"):
            if self._is_closed(arrival.last_day) and self._is_ripe(arrival):
                self._reception.examine(arrival)

    def _give_waiting(self, until: dt.date) -> None:
        self._give_groups(until)
        if self._may_retry:
            self._retry_refused(until)

    def _give_groups(self, until: dt.date) -> None:
        for group in self._groups([each for each in self._ledger.arrivals("waiting") if each.first_day <= until]):
            if not self._give(group, _NO_CONSENT) and len(group) > 1:
                for arrival in group:
                    self._give([arrival], _NO_CONSENT)

    def _retry_refused(self, until: dt.date) -> None:
        """A file may have needed another's expiries, and a correction the rest of its day's."""
        for arrival in filter(self._ledger.holds, self._ledger.arrivals("refused")):
            if not arrival.refusals and arrival.sha256:
                self._reception.examine(arrival)
        corrections = (each for each in self._ledger.arrivals("refused") if each.refusals)
        for _, of_a_day in itertools.groupby(corrections, lambda each: each.first_day):
            self._give(list(of_a_day), _NO_CONSENT)
        self._give_groups(until)
        self._may_retry = False

    def _groups(self, waiting: Sequence[Arrival]) -> list[list[Arrival]]:
        """A closed day's files of different kinds go together, to make one revision. Any other goes alone."""
        groups: list[list[Arrival]] = []
        start = self._first_with_holdings() if waiting else dt.date.max
        for arrival in waiting:
            if self._reception.is_unclaimed(arrival):
                self._reception.refuse_as_unclaimed(arrival)
            elif arrival.contents.dates and arrival.last_day < start:
                arrival.reason = _NO_HOLDINGS
            elif groups and self._can_join(groups[-1], arrival):
                groups[-1].append(arrival)
            else:
                groups.append([arrival])
        return groups

    def _can_join(self, group: list[Arrival], arrival: Arrival) -> bool:
        kinds = {kind for each in group for kind in each.contents.kinds}
        is_of_one_day = all(each.contents.dates == [arrival.first_day] for each in (*group, arrival))
        return is_of_one_day and self._is_closed(arrival.first_day) and kinds.isdisjoint(arrival.contents.kinds)

    def _first_with_holdings(self) -> dt.date:
        """Old bhavcopies in an inbox must not make finals of nothing."""
        starts = [*self._recorded[:1], *self._books.open_days[:1]]
        for each in self._ledger.arrivals("waiting", "following", "taken", "refused"):
            if any(kind.endswith((POSITIONS, TRADES)) for kind in each.contents.kinds):
                starts += each.contents.dates[:1]
        return min(starts, default=dt.date.max)

    def _give(self, arrivals: list[Arrival], consent: Consent) -> bool:
        sizes = [self._ledger.copy_of(each).stat().st_size for each in arrivals]
        try:
            refused = self._books.take(arrivals, consent)
        except BadFileError as error:
            for arrival in arrivals:
                self._reception.refuse(arrival, str(error))
            return False
        for arrival, size in zip(arrivals, sizes, strict=True):
            if refused:
                arrival.settle("refused", f"With it, {refused.date} is refused.")
                arrival.refused_day, arrival.refusals = refused
            else:
                _log.info("Took %s", arrival.name)
                arrival.settle("taken")
                arrival.taken_bytes = size
        self._ledger.save()
        if refused:
            self._may_retry = True
        else:
            self.reconsider()
        return refused is None
