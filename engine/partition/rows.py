"""A book as the rows of its tables."""

from typing import Final

from slabwatch.engine.live.figures import Figures
from slabwatch.engine.live.integers import times
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.live.members import Member
from slabwatch.engine.live.series import FUTURES, UNIT_PLACES, unscaled
from slabwatch.engine.machine import Changes, encode
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.scanning import each
from slabwatch.margin.eligibility import eligibility
from slabwatch.schemas import tables
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.tables import ClientRow, MemberRow, Summary, table_of

_CACHED_QUANTITIES: Final = 100_000
_quantities: Final[dict[int, str]] = {}


def write_book(book: CommodityBook, changes: Changes) -> None:
    if not changes.whole:
        if not book.changed:
            return
        book.changed = False
    holdings, emitter = book.holdings, book.emitter
    commodity, contracts = holdings.commodity, holdings.contracts
    changes.put(tables.BOOKS, commodity, emitter.row)
    changes.copy(table_of(tables.HEDGES, commodity), holdings.hedges, holdings.changed_hedges)
    for number in changes.take(contracts.changed, contracts.by_number):
        contract = contracts.by_number.get(number)
        changes.put(table_of(tables.CONTRACTS, commodity), str(number), None if contract is None else contract.row)
    for key in changes.take(emitter.changed, emitter.exposures):
        row = emitter.exposures.get(key)
        changes.put(table_of(tables.EXPOSURES, commodity), key, row)
        changes.put(table_of(tables.RANKING, commodity), key, None if row is None else float(row.share))
    _write_clients(book, changes)
    _write_members(book, changes)
    changes.put(tables.SUMMARIES, commodity, _summary(book))


def _write_clients(book: CommodityBook, changes: Changes) -> None:
    holdings = book.holdings
    table = table_of(tables.CLIENTS, holdings.commodity)
    rows = changes.written.setdefault(table, {})
    if changes.whole:
        for account in each(holdings.accounts.values()):
            rows[account.key] = _client_row(account, book.sheet)
        return
    for account in each(holdings.changed_accounts):
        account.changed = False
        if not account.is_empty():
            rows[account.key] = _client_row(account, book.sheet)
        elif account.key not in holdings.accounts:
            changes.put(table, account.key, None)
    holdings.changed_accounts.clear()


def _client_row(account: AccountPositions, sheet: LiveMarket) -> bytes:
    net, position = 0, account.first
    while position is not None:
        slot = sheet.slots[position.contract]
        if slot.group == FUTURES:
            net += times(position.lots, slot.units)
        position = position.next
    return encode(ClientRow(_quantity(net), account.lots(), account.moves(), account.statements))


def _write_members(book: CommodityBook, changes: Changes) -> None:
    table, members = table_of(tables.MEMBERS, book.holdings.commodity), book.sheet.members()
    for key, member in members.items():
        if member.changed or changes.whole:
            changes.put(table, key, _member_row(member, book.sheet))
            member.changed = member.changed and changes.whole
    if not changes.whole:
        for key in book.member_rows - members.keys():
            changes.put(table, key, None)
        book.member_rows = set(members)


def _member_row(member: Member, sheet: LiveMarket) -> MemberRow | None:
    long, short = member.long.by_series(), member.short.by_series()
    if not long and not short:
        return None
    net = sum(slot.units * lots for side in (member.long, member.short) for slot, lots in side.lots.items())
    places = sheet.standing.places if sheet.terms.measure == "value" else UNIT_PLACES
    long_oi, short_oi = plain(unscaled(member.long.size, places)), plain(unscaled(-member.short.size, places))
    return MemberRow(_quantity(net), sheet.terms.oi_unit, long_oi, short_oi, long, short)


def _summary(book: CommodityBook) -> Summary:
    sheet, elsewhere = book.sheet, book.emitter.row.elsewhere
    assessor = Figures(sheet).assessor
    own = assessor.open_interest()
    return Summary(
        commodity=sheet.terms.commodity,
        date=sheet.date,
        rulebook=book.rules.name,
        market=assessor.market,
        open_interest=own,
        elsewhere=elsewhere,
        eligibility=eligibility(sheet.terms, own, elsewhere),
        amount=book.emitter.total(),
        accounts=len(book.holdings.accounts),
        hedge_codes=sorted(sheet.holders.hedged),
    )


def _quantity(millionths: int) -> str:
    text = _quantities.get(millionths)
    if text is None:
        if len(_quantities) >= _CACHED_QUANTITIES:
            _quantities.clear()
        text = _quantities[millionths] = plain(unscaled(millionths, UNIT_PLACES))
    return text
