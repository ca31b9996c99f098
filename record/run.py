"""One run into a folder, from its files and flags to what is committed."""

import contextlib
import datetime as dt
import itertools
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import msgspec

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.partition.lost_corrections import lines_about
from slabwatch.files.batches import ReadOptions
from slabwatch.files.days.joins import joined
from slabwatch.files.days.reissues import unknown_files, with_input
from slabwatch.files.days.split import DayInput
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reports.limits import DayLimits, live_limits, peaks_of
from slabwatch.record import checks, layout
from slabwatch.record.client_collateral import take_tables
from slabwatch.record.days import DayCloser, RunState
from slabwatch.record.events import EventLog
from slabwatch.record.folder import AlteredFileError
from slabwatch.record.formats import author_now, storable, with_checksum
from slabwatch.record.given import GivenInput, ProgressBar
from slabwatch.record.kept import KeptInputs
from slabwatch.record.outcome import LiveDay, Outcome, RunFlags
from slabwatch.record.replay import RefusedDayError, Replay
from slabwatch.record.rules import OwnRules, chosen_rules
from slabwatch.record.standing import StandingData
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import HedgeCode
from slabwatch.schemas.journal import Refusal, Setup
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.record import Author, KeptInput, note_moves

_LATE_DAYS_NAMED = 3


def no_bar(label: str, total: int | None) -> contextlib.nullcontext[None]:
    return contextlib.nullcontext()


def _author(flags: RunFlags) -> Author:
    as_given = {name: getattr(flags, name) for name in ("market_oi", "accept", "revise", "add", "live")}
    as_given["rules"] = flags.rules and storable(flags.rules)
    author = author_now("watch" if flags.unattended else "run", flags.reason, msgspec.to_builtins(as_given))
    return msgspec.structs.replace(author, user=flags.by or author.user)


class Run:
    def __init__(
        self,
        folder: FolderUpdate,
        paths: Sequence[Path],
        options: ReadOptions,
        flags: RunFlags,
        bar: ProgressBar = no_bar,
        listed: Collection[Expiry] = (),
    ) -> None:
        self._folder, self._flags, self._outcome = folder, flags, Outcome()
        self._last_closed = max(folder.days(), default=dt.date.min)
        self._until = options.date or dt.date.max
        self._rejects = folder.transaction.scratch / layout.REJECTS
        self._standing = standing = StandingData(folder.standing_record())
        self._open_days = standing.record.open_days
        rules, rulebook = chosen_rules(folder, flags.rules)
        self._given = GivenInput(paths, options, folder)
        given, self._split = self._given.read(rulebook, standing.record, listed, bar)
        self._input = msgspec.structs.replace(given, landing=flags.landing)
        self._days = self._split.days
        revises_from = min(self._days, default=dt.date.max) if flags.revise else dt.date.max
        self._state = RunState(
            folder=folder,
            flags=flags,
            author=_author(flags),
            rules=rules,
            setup=Setup(rulebook, self._market_oi()),
            standing=standing,
            kept=KeptInputs(folder),
            own_rules=OwnRules(folder, rulebook),
            events=EventLog(folder),
            rejects=self._reject,
            outcome=self._outcome,
            bar=bar,
            revises_from=dt.date.min if flags.add else revises_from,
        )

    def discard(self, date: dt.date) -> list[str]:
        """Drop an open day, and give the names of its files."""
        if date not in self._open_days:
            others = ", ".join(map(str, self._open_days)) or "none"
            raise SlabwatchError(f"{date} is not open in {self._folder.path}. The open days are: {others}.")
        dropped = [file.name for each in self._open_days.pop(date) for file in each.files if file.rows]
        self._commit(DayCloser(self._state, {}))
        return dropped

    def open_books(self) -> InMemoryEngine:
        """Work the open days out again, and give the engine that then holds the newest figures."""
        closer = DayCloser(self._state, {})
        with contextlib.closing(self._state.kept):
            replay = self._commit(closer)
        if replay is None:
            replay = closer.replay_for(dt.date.max, self._state.setup)
            replay.feed(self._standing.on(dt.date.max), ())
        return replay.engine

    def run(self) -> Outcome:
        outcome = self._outcome
        with contextlib.closing(self._state.kept):
            self._state.kept.know(self._input, self._split)
            try:
                self._work_out()
            except RefusedDayError as refused:
                self._take_refusal(refused)
        outcome.notes += self._given.notes
        outcome.advice += self._given.hints
        outcome.collateral = self._standing.collateral({})
        self._note_previous_finals()
        self._rejects.touch()
        self._folder.transaction.move_in(layout.REJECTS, self._rejects)
        return outcome

    def _work_out(self) -> None:
        run, folder, flags, days = self._state, self._folder, self._flags, self._days
        meant = checks.main_day(days) if days else max(self._open_days, default=self._last_closed)
        run.require(meant, checks.stray_dates(days, folder.days()))
        has_other_work = self._split.has_standing or flags.add or self._open_days
        if not days and (self._split.pieces(dt.date.min) or not has_other_work):
            self._list_rejects()
            self._outcome.is_empty = True
            return
        if folder.days() and (last := folder.latest(self._last_closed)).standing is None and last.carried in last.files:
            self._standing.adopt(folder.saved(self._last_closed).stored)
        self._take_standing(after=None)
        given = {date: self._inputs_for(date) for date in days}
        if flags.closes:
            given = {flags.closes: self._open_days.get(flags.closes, [])}
        elif not self._input.files and not (flags.live or flags.add):
            given = {date: inputs for date, inputs in self._open_days.items() if date <= self._until}
        left_open = {date: given.pop(date) for date in self._staying_open(given)}
        run.require(meant, list(itertools.islice(self._late_days(closes=bool(given)), _LATE_DAYS_NAMED)))
        if checks.LATE not in flags.accept and self._standing.changed:
            run.reworks_from = dt.date.fromisoformat(min(row.date for row in self._standing.changed))
        closer = DayCloser(run, given)
        stale = [each.date for each in folder.stale_days()] if given else []
        first = min([run.revises_from, run.reworks_from, *given, *stale])
        for date in sorted({*given, *(day for day in folder.days() if day >= first)}):
            self._require_in_order(date, left_open)
            closer.visit(date)
            self._take_standing(after=date)
        for date in left_open:
            self._take_standing(after=date)
        hedges = [row for row in self._standing.changed if isinstance(row, HedgeCode) and row.active]
        run.require(meant, checks.misspelt_hedge_codes(folder, hedges))
        if left_open and min(left_open) <= max(folder.days(), default=dt.date.min):
            self._outcome.notes.append(f"These live figures were not saved, as {folder.path} has later ones.")
            self._show_open_days(closer, left_open)
            left_open = {}
            if not given:
                return
        self._open_days |= left_open
        self._commit(closer)

    def _market_oi(self) -> MarketOi:
        folder = self._folder
        if self._flags.market_oi is not None:
            return self._flags.market_oi
        if folder.days():
            return folder.latest(self._last_closed).market_oi
        if self._split.has_published_oi:
            self._outcome.notes.append("Market OI is from the feed, as the input has published OI.")
            return "feed"
        if self._standing.record.market_oi is None and self._days:
            self._outcome.notes.append("Market OI is from the book, as the input has no published OI.")
        return self._standing.record.market_oi or "book"

    def _take_standing(self, after: dt.date | None) -> None:
        rows = (row for row in self._split.standing if row.after == after)
        self._standing.take(rows, self._input, self._flags.add, self._outcome.replaced.append)

    def _inputs_for(self, date: dt.date) -> list[KeptInput]:
        """All that stand for the day, with this command's."""
        run, folder, flags = self._state, self._folder, self._flags
        is_closed = date in folder.days()
        is_live = flags.unattended or (flags.live and not is_closed and date == max(self._days))
        new = DayInput(msgspec.structs.replace(self._input, is_live=is_live), self._split, date)
        kept = folder.latest(date).all_inputs if is_closed else self._open_days.get(date, [])
        if is_closed and not kept and flags.add and not flags.revise:
            text = "it has no kept inputs to add to. Give all of its files with --revise, and leave out --add."
            raise RefusedDayError(date, [Refusal("no-kept-inputs", text)])
        is_a_look = is_closed and flags.live and not flags.add and date == max(self._days)
        if flags.revise or is_a_look or not kept:
            return [new.kept]

        def read(each: KeptInput) -> DayInput:
            """A table that came before the bhavcopy is read with the moves that the bhavcopy shows."""
            each = msgspec.structs.replace(each, moved=each.moved | self._input.moved)
            return run.kept.of_day([each], date, run.setup.rulebook)[0]

        self._given.keep(kept)
        ever = [each for edition in folder.editions(date) for each in edition.all_inputs] if is_closed else kept
        new = unknown_files(new, ever, read)
        if not new.pieces:
            return kept
        return [each.kept for each in with_input([*map(read, kept)], new, self._outcome.replaced.append)]

    def _staying_open(self, given: dict[dt.date, list[KeptInput]]) -> list[dt.date]:
        """An input that closes its own days closes no earlier one."""
        if self._flags.unattended:
            return [date for date in given if date > self._last_closed and date != self._flags.closes]
        lined = [date for date, day in self._days.items() if day.has_close_line]
        staying = [date for date in given if lined and date < max(lined) and date not in (*lined, *self._folder.days())]
        last = max(given, default=None)
        if last and self._flags.live and last not in lined and not (self._flags.add and last in self._folder.days()):
            staying.append(last)
        return staying

    def _require_in_order(self, date: dt.date, left_open: dict[dt.date, list[KeptInput]]) -> None:
        unclosed = {*self._open_days, *left_open, date} - {*self._folder.days()}
        if date in unclosed and (first := min(unclosed)) < date:
            text = (
                f"an earlier day is still open: {first}. Days close in date order, so close it first or, if its date "
                f"is a mistake, drop it with `slabwatch discard {first} --from {self._folder.path}`."
            )
            raise RefusedDayError(date, [Refusal("open-day", text)])

    def _late_days(self, closes: bool) -> Iterator[Refusal]:
        """The closed days that this run does not revise, and whose finals what has come since would change."""
        run, folder, last = self._state, self._folder, self._last_closed
        hedges = [row for row in self._standing.changed if isinstance(row, HedgeCode)]
        has_new_rules = closes and bool(folder.days()) and run.own_rules.of(last) != run.setup.rulebook
        first = dt.date.min if has_new_rules else min((dt.date.fromisoformat(row.date) for row in hedges), default=last)
        for date in (day for day in folder.days() if first <= day < run.revises_from):
            has_late = closes and date == last and layout.LATER_SNAPSHOT in folder.latest(date).files
            if has_late or (has_new_rules and run.own_rules.have_changed(date)) or self._may_change(date, hedges):
                yield from run.late_for(date)

    def _may_change(self, date: dt.date, hedges: list[HedgeCode]) -> bool:
        """A new hedge code changes nothing but its client's own charge, unless it also leaves its members' OI."""
        covering = [row for row in hedges if row.date <= str(date)]
        if not covering:
            return False
        final = self._folder.final(date)
        charged = {(each.commodity, each.client) for each in final.charges}
        is_plain = final.readings.get("hedgers_in_member_oi", True) and all(row.active for row in covering)
        return not is_plain or any((row.commodity, row.account.client) in charged for row in covering)

    def _show_open_days(self, closer: DayCloser, days: dict[dt.date, list[KeptInput]]) -> Replay:
        run, date = self._state, max(days)
        replay = closer.replay_for(min(days), run.setup)
        for day, inputs in sorted(days.items()):
            run.events.begin(day)
            standing = self._standing.on(dt.date.max) if day == min(days) else []
            replay.feed(standing, joined(run.kept.of_day(inputs, day, run.setup.rulebook)))
            replay.tick()
            if day in self._open_days:
                run.events.keep()
        if self._flags.live:
            tables = self._standing.laid_over(replay.engine.tables())
            self._outcome.live = LiveDay(tables, date, DayLimits(live_limits(tables), peaks_of([tables], date)))
            self._outcome.warnings += lines_about(replay.engine.lost_corrections)
        return replay

    def _commit(self, closer: DayCloser) -> Replay | None:
        run, folder, record = self._state, self._folder, self._standing.record
        for date in self._open_days.keys() & folder.days():
            del self._open_days[date]
        replay = None
        if self._open_days and not self._flags.unattended:
            replay = self._show_open_days(closer, self._open_days)
        if replay or self._outcome.days or not self._flags.unattended:
            folder.write_live_snapshot(replay.engine.live_snapshot() if replay else None)
        record.rules, record.units = run.rules, self._input.units or {}
        note_moves(record.moved, self._input.moved, self._days)
        record.market_oi = run.setup.market_oi if self._open_days else None
        tell = self._outcome.replaced.append if self._flags.add else None
        of_clients = take_tables(folder, self._split, self._input, record.seen, tell)
        if self._split.has_standing and not self._days:
            if of_clients or self._standing.stored().rows != folder.standing_record().rows:
                self._outcome.notes.append("No day was closed. The input is kept.")
                record.given.append((run.author, self._input))
            else:
                self._outcome.notes.append("No day was closed. That was known. A file is never newer a second time.")
        closed = (each for day in self._days.keys() & folder.days() for each in folder.latest(day).all_inputs)
        self._given.keep([*closed, *itertools.chain(*self._open_days.values()), *(each for _, each in record.given)])
        folder.transaction.write(layout.STANDING, with_checksum(self._standing.stored()))
        run.events.write()
        return replay

    def _take_refusal(self, refused: RefusedDayError) -> None:
        """The new days that were closed before it stay. A correction is made whole, or not at all."""
        outcome, date = self._outcome, refused.date
        outcome.refused_day, outcome.refusals = date, refused.refusals
        if date in self._days and date != (meant := checks.main_day(self._days)) and date <= self._last_closed:
            first = self._days[date].first
            outcome.advice.append(
                f"The input first has {date} at {first}. If that is a stray row, give --date {meant}."
            )
        is_whole = date > self._last_closed and all(each.cause not in checks.FOLDER_CAUSES for each in refused.refusals)
        if is_whole and any(not day.unchanged or day.final.date > self._last_closed for day in outcome.days):
            self._commit(DayCloser(self._state, {}))
            return
        if outcome.engine is None:
            self._list_rejects()
        self._folder.roll_back()
        outcome.days, outcome.restated, outcome.stale, outcome.replaced = [], [], [], []

    def _list_rejects(self) -> None:
        pieces = (piece for date in self._days or [dt.date.min] for piece in self._split.pieces(date))
        Replay(self._state.setup, None, rejects=self._reject).feed([], map(self._split.read, pieces))

    def _reject(self, lines: list[bytes]) -> None:
        self._outcome.rejects += len(lines)
        with self._rejects.open("ab") as file:
            file.write(b"\n".join(lines) + b"\n")

    def _note_previous_finals(self) -> None:
        outcome = self._outcome
        for date in [*(day.final.date for day in outcome.days), *([outcome.live.date] if outcome.live else [])]:
            try:
                if previous := self._folder.day_before(date):
                    outcome.previous[date] = self._folder.final(previous)
            except AlteredFileError as error:
                outcome.warnings.append(f"altered-file: {error}")
