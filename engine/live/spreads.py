"""The clients whose net value a change of price could turn from long to short, or back.

Under MCXCCL such a client changes sides within its member's OI. Each is filed in a tier by how far prices must move
before that can happen. Tier k is looked at again only once a price has moved by one part in 2**k.
"""

from typing import Final

from slabwatch.engine.live.series import LiveSeries
from slabwatch.engine.positions.accounts import AccountPositions

# A move this large makes the gauge start again, so clients that need a larger one are not filed.
WIDEST_TIER: Final = 4
_NARROWEST_TIER: Final = 20


class Corridor:
    """The weights at some moment, and whether one has since moved by more than one part in 2**tier."""

    def __init__(self, tier: int) -> None:
        self._tier = tier
        self.weights: dict[LiveSeries, int] = {}

    def reset(self, slots: list[LiveSeries]) -> None:
        self.weights = {slot: slot.weight for slot in slots}

    def holds(self, slot: LiveSeries) -> bool:
        weight = self.weights.get(slot, 0)
        return self._tier < _NARROWEST_TIER and abs(slot.weight - weight) << self._tier <= weight


class Spreads:
    def __init__(self, slots: list[LiveSeries]) -> None:
        self._slots = slots
        self._corridors = [Corridor(tier) for tier in range(WIDEST_TIER + 1, _NARROWEST_TIER + 1)]
        self._tiers: list[set[AccountPositions]] = [set() for _ in self._corridors]
        for corridor in self._corridors:
            corridor.reset(slots)

    def file(self, account: AccountPositions, long: int, short: int) -> None:
        """Where it was filed before no longer matters: a needless look is harmless, and takes it off that tier."""
        larger, gap = max(long, short), abs(long - short)
        # Inside a corridor of half-width e, the ratio of the two sides changes by less than 4e.
        if long and short and gap <= larger >> 2:
            tier = min(((larger << 2) // gap).bit_length(), _NARROWEST_TIER) if gap else _NARROWEST_TIER
            self._tiers[tier - WIDEST_TIER - 1].add(account)

    def rebase(self, slot: LiveSeries) -> None:
        """Nobody holds the slot, so its new weight puts nobody at risk."""
        for corridor in self._corridors:
            corridor.weights[slot] = slot.weight

    def at_risk(self, slot: LiveSeries) -> set[AccountPositions]:
        """Take out those whose side the slot's new weight may have changed. The caller files them again."""
        accounts: set[AccountPositions] = set()
        for corridor, tier in zip(self._corridors, self._tiers, strict=True):
            if not corridor.holds(slot):
                corridor.reset(self._slots)
                accounts.update(tier)
                tier.clear()
        return accounts
