"""Finds out whether anything is held in a product, from the tables in Redis."""

import datetime as dt
from collections.abc import Collection

import msgspec

from slabwatch.engine.buckets import unpacked
from slabwatch.engine.intake.fields import BusinessDay
from slabwatch.engine.intake.placement import partition_of
from slabwatch.engine.positions import legs
from slabwatch.engine.positions.contracts import Contract
from slabwatch.schemas import tables
from slabwatch.schemas.entities import SEPARATOR, label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.tables import BooksHead, ClientRow, ContractRow, table_of
from slabwatch.state.layout import books_unit
from slabwatch.streams.client.connected import Connected

_decode_client = msgspec.json.Decoder(ClientRow).decode


async def something_held(servers: Connected, setup: Setup, symbol: str) -> str | None:
    """One example, in words. A trade that has been offset counts while its day still takes corrections."""
    commodity = setup.rulebook.products[symbol].commodity
    unit = books_unit(partition_of(commodity, setup.partitions))
    rows = await servers.registry.rows(unit, table_of(tables.CONTRACTS, commodity), ContractRow)
    names = {int(number): Contract(int(number), row).name.text for number, row in rows.items() if row.symbol == symbol}
    if not names:
        return None
    async for accounts in servers.tables.scan(unit, table_of(tables.CLIENTS, commodity)):
        for key, row in accounts.items():
            if held := sorted(_contracts_held(_decode_client(row)) & names.keys()):
                return f"{label_of(key)} has a position in {names[held[0]]}"
    for date in sorted((await servers.registry.head(unit, BooksHead) or BooksHead()).days):
        if trade := await _standing_trade(servers, unit, date, set(names.values())):
            return f"the trade {trade} of {date} can still be corrected"
    return None


def _contracts_held(row: ClientRow) -> set[int]:
    """Now, or at any moment that a close can still be made or revised for."""
    entries = [(row.lots[::2], row.lots[1::2]), (row.moves[1::3], row.moves[2::3])]
    entries.append((row.statements[1::4], row.statements[3::4]))
    return {number for numbers, amounts in entries for number, lots in zip(numbers, amounts, strict=True) if lots}


async def _standing_trade(servers: Connected, unit: str, date: dt.date, contracts: Collection[str]) -> str | None:
    """This reads the whole day, and only a change of rules asks."""
    async for stored in servers.tables.scan(unit, BusinessDay(date).legs_table):
        try:
            buckets = list(map(unpacked, stored.values()))
        except ValueError:
            raise SlabwatchError(f"The tables of {unit} are an earlier release's. Start a worker first.") from None
        for bucket in buckets:
            for leg, row in bucket.rows().items():
                contract, _, trade = leg.partition(SEPARATOR)
                if contract in contracts and not legs.is_cancelled(row):
                    return trade
    return None
