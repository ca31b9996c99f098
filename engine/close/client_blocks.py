"""The blocker's block for each client that is charged, and its release."""

from collections.abc import Iterable, Mapping

from slabwatch.engine.machine import Outbox, encode, rows_of
from slabwatch.margin.blocks import client_amounts, funded
from slabwatch.schemas import tables, topics
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.outputs import ClientBlock, Final
from slabwatch.schemas.tables import CollateralRow, Tables

_NOTHING = "0.00"


class ClientBlocks:
    """A release stays in `blocks`, so that the client's sequence goes on if it is charged again."""

    def __init__(self, stored: Tables, outbox: Outbox) -> None:
        self.blocks = rows_of(stored, tables.CLIENT_BLOCKS, ClientBlock)
        self.changed: set[str] = set()
        self._outbox = outbox
        # Every block that was ever issued, so that each has an id of its own.
        self._issued = sum(block.sequence for block in self.blocks.values())

    def take_final(self, final: Final, collateral: Mapping[str, CollateralRow]) -> None:
        releases = {account: _NOTHING for account, block in self.blocks.items() if block.amount != _NOTHING}
        for account, amount in sorted((releases | client_amounts(final)).items()):
            self._issue(account, amount, final, collateral)

    def take_collateral(self, rows: Iterable[tuple[str, CollateralRow]]) -> None:
        for account, row in rows:
            block = self.blocks.get(account)
            if block is not None and block.collateral != row.amount:
                self._issue(account, block.amount, block, {account: row})

    def _issue(
        self, account: str, amount: str, close: Final | ClientBlock, collateral: Mapping[str, CollateralRow]
    ) -> None:
        previous, due = self.blocks.get(account), funded(account, amount, collateral)
        sequence = previous.sequence + 1 if previous else 1
        self._issued += 1
        cm, tm, client = account.split(SEPARATOR)
        block = self.blocks[account] = ClientBlock(
            id=f"client-{self._outbox.offset}-{self._issued}",
            sequence=sequence,
            cm=cm,
            tm=tm,
            client=client,
            date=close.date,
            applies_to=close.applies_to,
            revision=close.revision,
            amount=amount,
            previous_amount=previous.amount if previous else _NOTHING,
            collateral=due.collateral,
            shortfall=due.shortfall,
        )
        self.changed.add(account)
        self._outbox.publish(topics.CLIENT_BLOCKS, block, key_of(account))


def key_of(account: str) -> bytes:
    """The key of its records in Kafka."""
    return encode(account.split(SEPARATOR))
