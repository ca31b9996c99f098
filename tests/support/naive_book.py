"""The naive calculator's first half: from messages to a day's positions, prices and market OI. Dates are ISO text."""

from collections import defaultdict, namedtuple
from dataclasses import dataclass
from fractions import Fraction

Contract = namedtuple("Contract", "symbol expiry option strike")


@dataclass
class Day:
    """Unexpired contracts only. `positions` is {(account, contract): lots}, and `hedged` holds (commodity, account).

    `settled` are the contracts whose price counts at the close: those with the day's closing price, and those for which
    an older one must stand in. `unpublished` are the held futures that keep their commodity from having a live share.
    """

    date: str
    closing: bool
    positions: dict
    prices: dict
    settled: set
    market_oi: dict
    unpublished: set
    hedged: set


def day_as_known(messages, date, market_oi, closing):
    by_type = defaultdict(list)
    for message in messages:
        if message["date"] <= date:
            by_type[message["type"]].append(message)
    positions = {held: lots for held, lots in _positions(by_type).items() if lots and held[1].expiry > date}
    quoted = _latest(by_type["quote"], "price", date)
    prices = {contract: Fraction(str(quote["price"])) for contract, quote in quoted.items()}
    settled = {contract for contract, quote in quoted.items() if quote["date"] == date and quote.get("closing")}
    open_lots = _book_oi(positions) if market_oi == "book" else _published_oi(by_type["quote"], date)
    needed = {contract for _, contract in positions} | {contract for contract, lots in open_lots.items() if lots}
    for contract, price in _traded_prices(by_type["trade"], date, closing).items():
        if contract not in prices and (contract in needed or not closing):
            prices[contract] = price
    unpublished = set()
    if market_oi == "feed" and not closing:
        unpublished = {contract for _, contract in positions if not contract.option and contract not in open_lots}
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
    priced = [trade for trade in trades if trade["expiry"] > date and not trade.get("cancelled")]
    ranked = sorted(priced, key=lambda t: (t["date"], abs(Fraction(str(t["price"]))))) if closing else priced[::-1]
    return {contract_of(trade): Fraction(str(trade["price"])) for trade in ranked}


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
