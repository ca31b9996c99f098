"""The state machine that turns finals and collateral into blocks."""

from slabwatch.engine.close.client_blocks import ClientBlocks
from slabwatch.engine.close.collateral import CollateralBook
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
from slabwatch.margin.blocks import funded
from slabwatch.schemas import tables, topics
from slabwatch.schemas.journal import ClientCollateralNote, CollateralNote, FinalNote
from slabwatch.schemas.outputs import Block
from slabwatch.schemas.tables import BlockerHead, CollateralRow, Tables

_NOTHING = "0.00"
_Note = FinalNote | CollateralNote | ClientCollateralNote


class Blocker:
    def __init__(self, stored: Tables, offset: int) -> None:
        self.offset = offset
        self.blocks = rows_of(stored, tables.BLOCKS, Block)
        self.head = row_of(stored, tables.HEAD, "head", BlockerHead) or BlockerHead()
        self._collateral = CollateralBook(stored)
        self._changed_blocks: set[str] = set()
        self._outbox = Outbox("blocker")
        self.clients = ClientBlocks(stored, self._outbox)

    def prepare(self, records: list[Record]) -> BucketNames:
        return {}

    def apply(self, records: list[Record], legs: Legs) -> list[Outgoing]:
        for offset, entries in records:
            self._outbox.begin(offset)
            for entry in entries:
                assert isinstance(entry, _Note), f"the ledger holds a {type(entry).__name__}"
                if is_repeat(entry, self.head.senders):
                    continue
                if isinstance(entry, FinalNote):
                    self._take_final(entry)
                elif isinstance(entry, ClientCollateralNote):
                    self.clients.take_collateral(entry.rows)
                else:
                    self._take_collateral(entry.cm, entry.collateral)
            self.offset = offset + 1
        return self._outbox.take()

    def changes(self, whole: bool = False) -> Changes:
        changes = Changes(whole)
        changes.put_head(self.head)
        changes.copy(tables.BLOCKS, self.blocks, self._changed_blocks)
        changes.copy(tables.COLLATERAL, self._collateral.by_member, self._collateral.changed)
        changes.copy(tables.CLIENT_BLOCKS, self.clients.blocks, self.clients.changed)
        return changes

    def _take_final(self, note: FinalNote) -> None:
        final = note.final
        head = self.head
        if head.date is not None and (final.date, final.revision) <= (head.date, head.revision):
            return
        head.date, head.applies_to, head.revision = final.date, final.applies_to, final.revision
        self._collateral.forget_before(final.date)
        amounts = {block.cm: block.amount for block in final.blocks}
        for cm in sorted({*amounts, *self.blocks, *self._collateral.on(final.applies_to)}):
            self._issue(cm, amounts.get(cm, _NOTHING))
        if note.client_collateral is not None:
            self.clients.take_final(final, note.client_collateral)
        self._outbox.snapshot(Snapshot(self.changes(whole=True).written), final.date, f"revision {final.revision}")

    def _take_collateral(self, cm: str, collateral: CollateralRow) -> None:
        before = self._amount_free(cm)
        self._collateral.add(cm, collateral)
        if self._amount_free(cm) != before:
            self._issue(cm, self.blocks[cm].amount if cm in self.blocks else _NOTHING)

    def _amount_free(self, cm: str) -> str | None:
        collateral = self.head.applies_to and self._collateral.of(cm, self.head.applies_to)
        return collateral.amount if collateral else None

    def _issue(self, cm: str, amount: str) -> None:
        head, previous = self.head, self.blocks.get(cm)
        if head.date is None or head.applies_to is None:
            return
        row = self._collateral.of(cm, head.applies_to)
        due = funded(cm, amount, {cm: row} if row else {})
        sequence = previous.sequence + 1 if previous else 1
        block = self.blocks[cm] = Block(
            id=f"{cm}-{self._outbox.offset}-{sequence}",
            sequence=sequence,
            cm=cm,
            date=head.date,
            applies_to=head.applies_to,
            revision=head.revision,
            amount=amount,
            previous_amount=previous.amount if previous else _NOTHING,
            collateral=due.collateral,
            shortfall=due.shortfall,
        )
        self._changed_blocks.add(cm)
        self._outbox.publish(topics.BLOCKS, block, cm.encode())
