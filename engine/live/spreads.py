"""The clients whose net value a change of price could turn from long to short, or back.

Such a client changes sides within its member's OI. Each is filed in a tier by how far prices must move before that
can happen. Tier k is looked at again only once a price has moved by one part in 2**k.
"""

from typing import Final

from slabwatch.engine.positions.accounts import AccountPositions

# A move this large makes the detector start again, so clients that need a larger one are not filed.
WIDEST_TIER: Final = 4
_NARROWEST_TIER: Final = 20


class Corridor:
    """A detector's weights at some moment, and whether one has since moved by more than one part in 2**tier."""

    def __init__(self, tier: int, weights: list[int]) -> None:
        self._tier = tier
        self._weights = weights
        self._then = dict(enumerate(weights))

    def rebase(self, series: int) -> None:
        self._then[series] = self._weights[series]

    def holds(self, series: int) -> bool:
        then = self._then.get(series, 0)
        return self._tier < _NARROWEST_TIER and abs(self._weights[series] - then) <= then >> self._tier


class _Tier:
    def __init__(self, corridor: Corridor) -> None:
        self.corridor = corridor
        self.accounts: set[AccountPositions] = set()


class Spreads:
    def __init__(self, weights: list[int]) -> None:
        self._weights = weights
        self._tiers: dict[int, _Tier] = {}

    def file(self, account: AccountPositions, long: int, short: int) -> None:
        """Where it was filed before no longer matters: a needless look is harmless, and takes it off that tier."""
        larger, gap = max(long, short), abs(long - short)
        # Inside a corridor of half-width e, the ratio of the two sides changes by less than 4e.
        if long and short and gap <= larger >> 2:
            tier = min(((larger << 2) // gap).bit_length(), _NARROWEST_TIER) if gap else _NARROWEST_TIER
            filed = self._tiers.get(tier)
            if filed is None:
                filed = self._tiers[tier] = _Tier(Corridor(tier, self._weights))
            filed.accounts.add(account)

    def rebase(self, series: int) -> None:
        """Nobody holds the series, so its new weight puts nobody at risk."""
        for filed in self._tiers.values():
            filed.corridor.rebase(series)

    def at_risk(self, series: int) -> set[AccountPositions]:
        """Take out those whose side the series' new weight may have changed. The caller files them again."""
        accounts: set[AccountPositions] = set()
        for tier in [tier for tier, filed in self._tiers.items() if not filed.corridor.holds(series)]:
            accounts.update(self._tiers.pop(tier).accounts)
        return accounts
