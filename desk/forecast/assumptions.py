"""What a forecast takes for granted: as the user gave it, and in words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, get_args

from slabwatch.desk.figures import price_move_in
from slabwatch.desk.source.lookup import commodities_named
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import ZERO, exact, plain
from slabwatch.schemas.rulebook import Rulebook

Expiring = Literal["roll", "drop"]
DEFAULT_DAYS, MOST_DAYS = 5, 250

# Any other comma is part of a figure.
_BETWEEN_MOVES = re.compile(r",\s*(?=[^,=]*=|[-+])")
_DEVOLVING = (
    "On its expiry day, an option that is strictly in the money becomes its symbol's first priced future to expire on "
    "or after it, lot for lot. Other options, and index options, lapse."
)
_EXPIRING: dict[Expiring, str] = {
    "roll": "On its expiry day, a future and its published OI roll into its symbol's next priced expiry, lot for lot. "
    "With no later expiry, both go.",
    "drop": "On its expiry day, a future and its published OI both go.",
}
_MARKET_OI = {
    "feed": "Market OI is the published one, and devolvement leaves it as it is.",
    "book": "Under `book`, market OI follows the positions.",
}


@dataclass(frozen=True)
class Assumptions:
    """`price_moves` are in percent, by commodity. That of `None` is for every other commodity."""

    days: int = DEFAULT_DAYS
    price_moves: Mapping[str | None, Decimal] = field(default_factory=dict)
    expiring: Expiring = "roll"

    def price_move(self, commodity: str) -> Decimal:
        return self.price_moves.get(commodity, self.price_moves.get(None, ZERO))

    @exact
    def price_factor(self, commodity: str) -> Decimal:
        return 1 + self.price_move(commodity) / 100

    def in_words(self, market_oi: str) -> list[str]:
        named = [f"{signed_percent(move)} in {name}" for name, move in self.price_moves.items() if name]
        if None in self.price_moves:
            rest = "every other commodity" if named else "every commodity"
            named.append(f"{signed_percent(self.price_moves[None])} in {rest}")
        moved = f", moved once by {', '.join(named)}" if named else ""
        return [
            f"Nobody trades. Prices are the latest{moved}.",
            _DEVOLVING,
            _EXPIRING[self.expiring],
            _MARKET_OI[market_oi],
            "The rules, the season, hedge codes and collateral are those of each day.",
        ]


def assumptions_of(
    rulebooks: Sequence[Rulebook],
    days: int = DEFAULT_DAYS,
    price_moves: Iterable[str] = (),
    expiring: Expiring = "roll",
) -> Assumptions:
    """Each move is `PERCENT` or `COMMODITY=PERCENT`, or several with commas. A name needs only one rulebook."""
    if not 1 <= days <= MOST_DAYS:
        raise UsageError(f"A forecast is of 1 to {MOST_DAYS} days.")
    if expiring not in get_args(Expiring):
        raise UsageError(f"An expiring future is one of {', '.join(get_args(Expiring))}.")
    moves: dict[str | None, Decimal] = {}
    for text in (one for some in price_moves for one in _BETWEEN_MOVES.split(some)):
        name, _, figure = text.rpartition("=")
        move = price_move_in(figure)
        commodities: Sequence[str | None] = commodities_named(rulebooks, name) if name else [None]
        for commodity in commodities:
            if moves.setdefault(commodity, move) != move:
                raise UsageError(f"There are two price moves for {commodity or 'all commodities'}. Give one.")
    return Assumptions(days, moves, expiring)


def signed_percent(move: Decimal) -> str:
    return f"+{plain(move)}%" if move > 0 else f"{plain(move)}%"
