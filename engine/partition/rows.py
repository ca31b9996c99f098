"""A book as the rows of its tables."""

from typing import Final

from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.live.members import MemberSum
from slabwatch.engine.machine import Changes, encode
from slabwatch.engine.market.doubts import doubted_market
from slabwatch.engine.market.series import UNIT_PLACES, SeriesTotals
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.live_findings import live_findings
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.margin.eligibility import eligibility, provisional
from slabwatch.margin.integers import plain_text, times
from slabwatch.margin.valuation import open_interest_of
from slabwatch.schemas import tables
from slabwatch.schemas.snapshot import ROWS_IN_A_CHUNK
from slabwatch.schemas.tables import ClientRow, MemberRow, Summary, table_of

_CACHED_QUANTITIES: Final = 100_000
_quantities: Final[dict[int, str]] = {}


def write_book(book: CommodityBook, changes: Changes) -> None:
    book.limits.write_closes(changes)
    if not changes.whole:
        if not book.changed:
            return
        book.changed = False
    positions, emitter = book.positions, book.emitter
    commodity, contracts = positions.commodity, positions.contracts
    changes.put(tables.BOOKS, commodity, emitter.row)
    changes.copy(table_of(tables.HEDGES, commodity), positions.hedges, positions.changed_hedges)
    changes.copy(table_of(tables.UNPLACED, commodity), positions.unplaced, positions.changed_unplaced)
    extras = positions.extra_limits
    changes.copy(table_of(tables.EXTRA_LIMITS, commodity), extras.history, extras.changed)
    book.limits.write(changes)
    for number in changes.take(contracts.changed, contracts.by_number):
        contract = contracts.by_number.get(number)
        changes.put(table_of(tables.CONTRACTS, commodity), str(number), None if contract is None else contract.row)
    for field, trade in (contracts.trade_prices() if changes.whole else contracts.changed_trades).items():
        changes.put(table_of(tables.TRADE_PRICES, commodity), field, trade)
    if not changes.whole:
        contracts.changed_trades = {}
    for key in changes.take(emitter.changed, emitter.exposures):
        row = emitter.exposures.get(key)
        changes.put(table_of(tables.EXPOSURES, commodity), key, row)
        changes.put(table_of(tables.RANKING, commodity), key, None if row is None else float(row.share))
    _write_clients(book, changes)
    _write_members(book, changes)
    changes.put(tables.SUMMARIES, commodity, _summary(book))


def _write_clients(book: CommodityBook, changes: Changes) -> None:
    positions, series = book.positions, book.live.day.by_number
    table = table_of(tables.CLIENTS, positions.commodity)
    if changes.whole:
        _write_all_clients(book, table, changes)
        return
    rows = changes.written.setdefault(table, {})
    for account in positions.changed_accounts:
        account.changed = False
        if not account.is_empty():
            rows[account.key] = _client_row(account, series)
        elif account.key not in positions.accounts.by_key:
            changes.put(table, account.key, None)
    positions.changed_accounts.clear()


def _write_all_clients(book: CommodityBook, table: str, changes: Changes) -> None:
    rows: dict[str, bytes] = {}
    for account in book.positions.accounts.by_key.values():
        if len(rows) == ROWS_IN_A_CHUNK:
            changes.put_encoded(table, rows)
            rows = {}
        rows[account.key] = _client_row(account, book.live.day.by_number)
    changes.put_encoded(table, rows)


def _client_row(account: AccountPositions, series: list[SeriesTotals]) -> bytes:
    if account.row is not None:
        return account.row
    lots: list[int] = []
    moves: list[int] = []
    statements: list[int] = []
    net = 0
    for position in account.positions():
        position.write(lots, moves, statements)
        if not position.contract.is_option:
            net += times(position.lots, series[position.contract.series].units)
    row: bytes = encode(ClientRow(_quantity(net), lots, moves, statements))
    account.row = row
    return row


def _write_members(book: CommodityBook, changes: Changes) -> None:
    table, members = table_of(tables.MEMBERS, book.positions.commodity), book.live.members()
    for key, member in members.items():
        if member.changed or changes.whole:
            changes.put(table, key, _member_row(member, book.live))
            member.changed = member.changed and changes.whole
    if not changes.whole:
        for key in book.member_rows - members.keys():
            changes.put(table, key, None)
        book.member_rows = set(members)


def _member_row(member: MemberSum, live: LiveMarket) -> MemberRow | None:
    names, series = live.day.contracts.series_names, live.day.by_number
    long, short = member.long.by_name(names), member.short.by_name(names)
    if not long and not short:
        return None
    net = sum([series[at].units * lots for side in (member.long, member.short) for at, lots in enumerate(side.lots)])
    places = live.eligibility.places if live.terms.measure.weight == "value" else UNIT_PLACES
    long_oi, short_oi = plain_text(member.long.size, places), plain_text(-member.short.size, places)
    return MemberRow(plain_text(net, UNIT_PLACES), live.terms.oi_unit, long_oi, short_oi, long, short)


def _summary(book: CommodityBook) -> Summary:
    market, elsewhere = doubted_market(book.live.day), book.emitter.row.elsewhere
    own = open_interest_of(market)
    return Summary(
        commodity=book.positions.commodity,
        date=book.rules.date,
        rulebook=book.rules.name,
        market=market,
        open_interest=own,
        elsewhere=elsewhere,
        eligibility=eligibility(book.live.terms, own, elsewhere),
        amount=book.emitter.total(),
        accounts=len(book.positions.accounts.by_key),
        hedge_codes=sorted(book.live.holders.hedged),
        provisional=provisional(book.live.terms, market, elsewhere),
        unbalanced=sorted(
            f"{each.name} has {each.longs} lots long and {each.shorts} short"
            for each in book.live.day.all_series()
            if book.live.day.from_book and each.longs != each.shorts
        ),
        quoted=book.quoted_symbols(book.rules.date),
        findings=live_findings(book, market),
    )


def _quantity(millionths: int) -> str:
    text = _quantities.get(millionths)
    if text is None:
        if len(_quantities) >= _CACHED_QUANTITIES:
            _quantities.clear()
        text = _quantities[millionths] = plain_text(millionths, UNIT_PLACES)
    return text
