"""The state machine that makes days final. It runs one request at a time, so two callers cannot make two finals."""

import datetime as dt
from collections.abc import Iterable
from typing import Final

import msgspec

from slabwatch.engine.close.client_collateral import ClientCollateral
from slabwatch.engine.close.collateral import in_force
from slabwatch.engine.close.finals import FinalMaker, Late, amounts_in, amounts_now, refusals_of_a_repeat
from slabwatch.engine.machine import (
    BucketNames,
    Changes,
    Legs,
    Outbox,
    Outgoing,
    Record,
    Snapshot,
    is_repeat,
    row_of,
    rows_of,
)
from slabwatch.margin.blocks import client_amounts
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import outputs, tables, topics
from slabwatch.schemas.journal import (
    Answer,
    ClientCollateralNote,
    CloseRequest,
    CloserHead,
    CollateralNote,
    Discard,
    DiscardRequest,
    FinalNote,
    Note,
    PartitionReport,
    Refusal,
    Request,
    Resolve,
    ResolveRequest,
    Seal,
    Setup,
    Verdict,
)
from slabwatch.schemas.tables import CollateralRow, Tables

KEPT_FINALS: Final = 30
_KEPT_REQUESTS: Final = 200


class Closer:
    def __init__(self, stored: Tables, offset: int) -> None:
        self.offset = offset
        self.head = row_of(stored, tables.HEAD, "head", CloserHead) or CloserHead()
        self._finals = rows_of(stored, tables.FINALS, outputs.Final)
        self._changed_finals: set[str] = set()
        self._charged = {final.date: client_amounts(final) for final in self._finals.values()}
        self.client_collateral = ClientCollateral(stored)
        self._outbox = Outbox("closer")

    def prepare(self, records: list[Record]) -> BucketNames:
        return {}

    def apply(self, records: list[Record], legs: Legs) -> list[Outgoing]:
        for offset, entries in records:
            self._outbox.begin(offset)
            last = self.head.last
            for entry in entries:
                self._apply(entry)
            made = self.head.last
            if made is not last and made is not None and made.final is not None:
                self._outbox.snapshot(Snapshot(self.changes(whole=True).written), made.final.date, made.attempt)
            self.offset = offset + 1
        return self._outbox.take()

    def changes(self, whole: bool = False) -> Changes:
        changes = Changes(whole)
        changes.put_head(self.head)
        changes.copy(tables.FINALS, self._finals, self._changed_finals)
        self.client_collateral.copy_to(changes)
        return changes

    def final_note(self, final: outputs.Final, setup: Setup, charged_before: Iterable[str] = ()) -> FinalNote:
        """A log that an earlier release wrote is replayed with no topic for clients' blocks, until `init` added it."""
        if setup.topic_ids and not any(name.endswith(topics.CLIENT_BLOCKS) for name in setup.topic_ids):
            return FinalNote(final)
        accounts = sorted({*self._charged[final.date], *charged_before})
        return FinalNote(final, self._in_force(accounts, final.applies_to))

    def _in_force(self, accounts: Iterable[str], applies_to: dt.date) -> dict[str, CollateralRow]:
        return {each: row for each in accounts if (row := in_force(self.client_collateral.of(each), applies_to))}

    def _take_client_collateral(self, note: ClientCollateralNote) -> None:
        """A client's earlier amounts are kept for as long as a final that charges it is."""
        last = max(self._charged, default=dt.date.min)
        accounts, first_charged = {account for account, _ in note.rows}, dict[str, dt.date]()
        for date in sorted(self._charged, reverse=True):
            first_charged |= dict.fromkeys(accounts & self._charged[date].keys(), date)
        for account, row in note.rows:
            self.client_collateral.add(account, row, first_charged.get(account, last))
        if charged := sorted(accounts & self._charged.get(last, {}).keys()):
            rows = self._in_force(charged, self._finals[str(last)].applies_to)
            self._outbox.send(topics.LEDGER, ClientCollateralNote(list(rows.items())))

    def _apply(self, entry: object) -> None:
        head = self.head
        if isinstance(entry, Request):
            if entry.id not in head.recent_requests:
                head.recent_requests = [*head.recent_requests, entry.id][-_KEPT_REQUESTS:]
                head.queue.append(entry)
        elif isinstance(entry, Note) and is_repeat(entry, head.senders):
            return
        elif isinstance(entry, CollateralNote):
            self._outbox.send(topics.LEDGER, entry)
        elif isinstance(entry, ClientCollateralNote):
            self._take_client_collateral(entry)
        else:
            assert isinstance(entry, PartitionReport), f"the control topic holds a {type(entry).__name__}"
            assert entry.attempt == head.attempt, "a report came for an attempt that is not running"
            head.reports[entry.partition] = entry
            if len(head.reports) == head.queue[0].partitions:
                self._conclude()
        while head.queue and head.attempt is None:
            request = head.queue[0]
            if isinstance(request, CloseRequest):
                self._begin(request)
            elif isinstance(request, DiscardRequest):
                self._discard(request)
            elif isinstance(request, ResolveRequest):
                self._resolve(request)
            else:
                if head.unrecorded.get(request.date) == request.revision:
                    del head.unrecorded[request.date]
                self._answer(Answer(request.id, "recorded"))

    def _resolve(self, request: ResolveRequest) -> None:
        for partition, rejects in request.rejects.items():
            self._outbox.send(topics.JOURNAL, Resolve(rejects, request.reason), partition)
        self._answer(Answer(request.id, "resolved"))

    def _discard(self, request: DiscardRequest) -> None:
        head = self.head
        if head.last is not None and head.last.final is not None and request.date <= head.last.final.date:
            text = f"{request.date} is not open: {head.last.final.date} is closed."
            self._answer(Answer(request.id, "refused", refusals=[Refusal("closed-day", text)]))
            return
        head.discarded = [*head.discarded, msgspec.structs.replace(request, ends={})][-KEPT_FINALS:]
        for partition in range(request.partitions):
            self._outbox.send(topics.JOURNAL, Discard(request), partition)
        self._answer(Answer(request.id, "discarded"))

    def _begin(self, request: CloseRequest) -> None:
        last = self.head.last
        if last is not None and last.final is not None and request.date < last.final.date:
            self._answer(Answer(request.id, "earlier", self._finals.get(str(request.date))))
            return
        self.head.attempt = request.id
        for partition in range(request.partitions):
            self._outbox.send(topics.JOURNAL, Seal(request.id, request), partition)

    def _conclude(self) -> None:
        head, request = self.head, self.head.queue[0]
        assert isinstance(request, CloseRequest)
        reports = [report for _, report in sorted(head.reports.items())]
        answer = self._decide(request, reports)
        if answer.outcome == "closed":
            self._record(answer, reports[0].setup)
        verdict = Verdict(request.id, answer.outcome == "closed", {r.partition: r.valuation for r in reports})
        for partition in range(request.partitions):
            self._outbox.send(topics.JOURNAL, verdict, partition)
        head.attempt, head.reports = None, {}
        lost = sorted((each for report in reports for each in report.lost_corrections), key=lambda each: each.what)
        self._answer(msgspec.structs.replace(answer, lost_corrections=lost))

    def _decide(self, request: CloseRequest, reports: list[PartitionReport]) -> Answer:
        setup, last = reports[0].setup, self.head.last
        if setup is None or any(report.setup != setup for report in reports):
            text = "the rules had not yet reached every commodity. Close the day again."
            return Answer(request.id, "refused", refusals=[Refusal("rules-changing", text)])
        count = tables.late_messages([(report.late, report.late_lists) for report in reports])
        revision, late = 1, self._late(setup, reports) if count else None
        if last is not None and last.final is not None and last.final.date == request.date:
            if not request.revise or (not count and last.rulebook == setup.rulebook):
                if refusals := refusals_of_a_repeat(setup, request, reports, late):
                    return Answer(request.id, "refused", late=count, refusals=refusals)
                return msgspec.structs.replace(last, request=request.id, outcome="unchanged", late=count)
            revision, late = last.final.revision + 1, None
        closing = FinalMaker(setup, request.date, reports, late)
        if refusals := closing.refusals(request.accept):
            return Answer(request.id, "refused", refusals=refusals)
        self.head.last_books = [msgspec.structs.replace(book, doubts={}) for book in closing.books]
        final, overridden = closing.final(revision), closing.refusals(accept=())
        return Answer(request.id, "closed", final, setup.rulebook, request.id, overridden=overridden)

    def _late(self, setup: Setup, reports: list[PartitionReport]) -> Late | None:
        final, books = self.head.last and self.head.last.final, self.head.last_books
        if not final:
            return None
        now = None if books is None else amounts_now(DayRules(setup.rulebook, final.date), books, reports)
        return amounts_in(final), now

    def _record(self, answer: Answer, setup: Setup | None) -> None:
        final = answer.final
        assert final is not None and setup is not None
        self.head.last = answer
        self._finals[str(final.date)] = final
        self._changed_finals.add(str(final.date))
        charged_before = self._charged[max(self._charged)] if self._charged else {}
        self._charged[final.date] = client_amounts(final)
        for date in sorted(self._finals)[:-KEPT_FINALS]:
            del self._charged[self._finals.pop(date).date]
            self._changed_finals.add(date)
        unrecorded = {**self.head.unrecorded, final.date: final.revision}
        self.head.unrecorded = {date: revision for date, revision in unrecorded.items() if str(date) in self._finals}
        self._outbox.publish(topics.FINALS, final, str(final.date).encode())
        self._outbox.send(topics.LEDGER, self.final_note(final, setup, charged_before))

    def _answer(self, answer: Answer) -> None:
        del self.head.queue[0]
        self._outbox.send(topics.ANSWERS, answer)
