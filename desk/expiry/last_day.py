"""What accounts hold in the contracts that expire on the open day, which the live figures already leave out."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import msgspec

from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.reader import FigureReader
from slabwatch.engine.intake.fields import CLOSING, moment_of
from slabwatch.engine.machine import rows_of
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.complete_lists import CompleteLists
from slabwatch.schemas import tables
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.tables import ClientRow, Tables, table_of

_decode_client = msgspec.json.Decoder(ClientRow).decode


class ExpiringLots(NamedTuple):
    """`stated` has the futures whose closing statement has come without this contract's, and so allows for it."""

    account: str
    contract: int
    lots: int
    stated: frozenset[int]


def expiring_today(holdings: Holdings) -> set[int]:
    return {number for number, row in holdings.contracts.items() if row.expiry == holdings.summary.date}


def expiring_positions(holdings: Holdings, stored: Tables, numbers: set[int]) -> CommodityPositions:
    """The hedge codes, and those of the accounts in `holdings` that have traded or stated any of these contracts."""
    commodity, rows = holdings.summary.commodity, holdings.rows.items() if numbers else ()
    involved = {key: row for key, row in rows if level_of(key) == "client" and _mentions(row, numbers)}
    lists = CompleteLists(rows_of(stored, tables.LISTS, dict[int, int]))
    return CommodityPositions(commodity, lists, {**stored, table_of(tables.CLIENTS, commodity): involved})


def expiring_lots(holdings: Holdings, positions: CommodityPositions) -> Iterator[ExpiringLots]:
    date = holdings.summary.date
    closing = moment_of(date, CLOSING)
    for key, account in positions.accounts.by_key.items():
        stated = _stated_at(account, closing)
        for contract, lots in positions.lots_at(account, closing).items():
            if lots and contract.name.expiry == date:
                yield ExpiringLots(key, contract.number, lots, frozenset() if contract.number in stated else stated)


async def expiring_options(source: FigureReader, holdings: Holdings, account: str) -> dict[int, int]:
    """An account's lots in the options that expire on the open day, by contract number."""
    options = {number for number in expiring_today(holdings) if holdings.contracts[number].option}
    if not options:
        return {}
    positions = expiring_positions(holdings, await source.position_tables(holdings.summary.commodity), options)
    found = expiring_lots(holdings, positions)
    return {each.contract: each.lots for each in found if each.account == account and each.contract in options}


def _stated_at(account: AccountPositions, moment: int) -> frozenset[int]:
    return frozenset(each.contract.number for each in account.positions() if each.last_stated(moment) == moment)


def _mentions(row: bytes, numbers: set[int]) -> bool:
    client = _decode_client(row)
    traded, stated = islice(client.moves, 1, None, 3), islice(client.statements, 1, None, 4)
    return not (numbers.isdisjoint(traded) and numbers.isdisjoint(stated))
