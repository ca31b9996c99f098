"""The naive calculator's first half: from messages to a day's positions, prices and market OI. Dates are ISO text."""

from collections import defaultdict, namedtuple
from dataclasses import dataclass
from fractions import Fraction

Contract = namedtuple("Contract", "symbol expiry option strike")


@dataclass
class Day:
    """Unexpired contracts only. `positions` is {(account, contract): lots}, and `hedged` holds (commodity, account).

    `settled` are the contracts whose price counts at the close: those with the day's closing price, and those for which
    an older one must stand in. `unpublished` is the most that we see on one side of each future with no published OI.
    """

    date: str
    closing: bool
    positions: dict
    prices: dict
    settled: set
    market_oi: dict
    unpublished: dict
    hedged: set


def day_as_known(messages, date, market_oi, closing):
    """A message's field `lapsed` says that its price no longer counts."""
    by_type = defaultdict(list)
    for message in messages:
        if message["date"] <= date:
            by_type[message["type"]].append(message)
    positions = {held: lots for held, lots in _positions(by_type).items() if lots and held[1].expiry > date}
    quoted = _latest([quote for quote in by_type["quote"] if "lapsed" not in quote], "price", date)
    prices = {contract: Fraction(str(quote["price"])) for contract, quote in quoted.items()}
    settled = {contract for contract, quote in quoted.items() if quote["date"] == date and quote.get("closing")}
    open_lots = _book_oi(positions) if market_oi == "book" else _published_oi(by_type["quote"], date)
    needed = {contract for _, contract in positions} | {contract for contract, lots in open_lots.items() if lots}
    for contract, price in _traded_prices(by_type["trade"], date, closing).items():
        if contract not in prices and (contract in needed or not closing):
            prices[contract] = price
    longs, shorts = _book_oi(positions), _book_oi({held: -lots for held, lots in positions.items()})
    unpublished = {c: max(longs[c], shorts[c]) for c in longs if not c.option and c not in open_lots}
    return Day(
        date, closing, positions, prices, settled | needed, open_lots, unpublished, _hedged(by_type["hedge_code"])
    )


def contract_of(message):
    strike = Fraction(str(message["strike"])) if message.get("option") else None
    return Contract(message["symbol"], message.get("expiry"), message.get("option"), strike)


def _account(codes):
    return codes["cm"], codes["tm"], codes["client"]


def _positions(by_type):
    by_day = defaultdict(list)
    for message in (*by_type["trade"], *by_type["position"], *by_type["positions_complete"]):
        by_day[message["date"], message.get("basis")].append(message)
    positions = {}
    for date in sorted({date for date, _ in by_day}):
        positions = _stated(positions, by_day[date, "opening"])
        for (contract, _, side), (cancelled, _, lots, account) in _legs(by_day[date, None]).items():
            if not cancelled:
                positions[account, contract] = positions.get((account, contract), 0) + (
                    lots if side == "buy" else -lots
                )
        positions = _stated(positions, by_day[date, "closing"])
    return positions


def _legs(trades):
    """A cancel beats a version, which beats a lot count, which beats an account."""
    legs = {}
    for trade in trades:
        for side in ("buy", "sell"):
            if side in trade:
                name = contract_of(trade), str(trade["id"]), side
                leg = (
                    trade.get("cancelled", False),
                    trade.get("version", 0),
                    trade.get("lots", 0),
                    _account(trade[side]),
                )
                legs[name] = max(legs.get(name, leg), leg)
    return legs


def _stated(positions, messages):
    """`positions` after the statements and complete lists of one date and basis."""
    lists = [message for message in messages if message["type"] == "positions_complete"]

    def covering(account):
        codes = dict(zip(("cm", "tm", "client"), account, strict=True))
        return [one for one in lists if all(one.get(level) in (None, code) for level, code in codes.items())]

    positions = {held: lots for held, lots in positions.items() if not covering(held[0])}
    for statement in sorted((m for m in messages if m["type"] == "position"), key=lambda m: m.get("version", 0)):
        account = _account(statement["account"])
        if all(statement.get("version", 0) >= one.get("version", 0) for one in covering(account)):
            positions[account, contract_of(statement)] = statement["lots"]
    return positions


def _latest(quotes, field, date):
    """The quote that stands for each unexpired contract's price or OI. The sort keeps equals in order of arrival."""

    def rank(quote):
        return quote["date"], quote.get("closing", False), quote.get("version", 0) if quote.get("closing") else 0

    giving = (quote for quote in quotes if quote.get(field) is not None and quote.get("expiry", "9") > date)
    return {contract_of(quote): quote for quote in sorted(giving, key=rank)}


def _traded_prices(trades, date, closing):
    """For a contract never quoted: its first trade's price or, at a close, the highest of its last day of trading."""
    versions = defaultdict(list)
    for trade in trades:
        if trade["expiry"] > date and "lapsed" not in trade:
            versions[trade["date"], contract_of(trade), str(trade["id"])].append(trade)
    priced = [(day, contract, _trade_price(told)) for (day, contract, _), told in versions.items()]
    priced = [(day, contract, price) for day, contract, price in priced if price is not None]
    if closing:
        return {contract: price for _, contract, price in sorted(priced, key=lambda each: (each[0], each[2]))}
    return {contract: price for _, contract, price in sorted(priced, key=lambda each: each[0])[::-1]}


def _trade_price(versions):
    """The highest version's, among the sides that were never cancelled."""
    sides = [side for side in ("buy", "sell") if not any(side in told and told.get("cancelled") for told in versions)]
    standing = [told for told in versions if any(side in told for side in sides)]
    ranked = sorted((told.get("version", 0), abs(Fraction(str(told["price"])))) for told in standing)
    return ranked[-1][1] if ranked else None


def _published_oi(quotes, date):
    standing = _latest(quotes, "open_interest", date)
    return {contract: quote["open_interest"] for contract, quote in standing.items() if contract.expiry}


def _book_oi(positions):
    open_lots = defaultdict(int)
    for (_, contract), lots in positions.items():
        open_lots[contract] += max(lots, 0)
    return dict(open_lots)


def _hedged(codes):
    in_order = sorted(codes, key=lambda code: code["date"])
    active = {(code["commodity"], _account(code["account"])): code.get("active", True) for code in in_order}
    return {granted for granted, is_active in active.items() if is_active}
