"""The members and clients of a simulated exchange, and who is active in what."""

from collections.abc import Sequence
from random import Random

import msgspec

from slabwatch.demo.market.scenario import Scenario

WHALE = "WHALE"
LARGE_CLIENTS = 6
_FEWEST_PER_COMMODITY = 12
_CLIENTS_PER_MEMBER = 100
_FEWEST_MEMBERS, _MOST_MEMBERS = 4, 40
_TRADING_MEMBERS_EACH = 5
_CHANCE_OF_SECOND_COMMODITY = 0.3


class Population:
    """Accounts are kept as JSON, ready to go into a message. `small` has a list for each commodity that is traded."""

    def __init__(self, scenario: Scenario, popularities: Sequence[int], random: Random) -> None:
        members = min(max(scenario.clients // _CLIENTS_PER_MEMBER, _FEWEST_MEMBERS), _MOST_MEMBERS)
        count = members if scenario.market_oi == "book" else 1
        self.members = [f"CM{number:02}" for number in range(1, count + 1)]
        self.whale_member = self.members[count // 2]
        self.whale = _account(count // 2, 0, WHALE)
        self._random = random
        large = LARGE_CLIENTS * (2 if scenario.clients >= _CLIENTS_PER_MEMBER else 1)
        self.large = [self._enrol(f"FUND{number:02}") for number in range(1, large + 1)]
        whales = 1 if scenario.whale else 0
        self.small = self._small_clients(scenario.clients - large - whales, popularities)

    def _enrol(self, client: str) -> bytes:
        # Skewed, so that the first few members are several times the size of the last.
        member = int(len(self.members) * self._random.random() ** 1.4)
        return _account(member, int(self._random.random() * _TRADING_MEMBERS_EACH), client)

    def _small_clients(self, count: int, popularities: Sequence[int]) -> list[list[bytes]]:
        weights = popularities[: count // _FEWEST_PER_COMMODITY]
        crowds: list[list[bytes]] = [[] for _ in weights]
        assured = crowds * _FEWEST_PER_COMMODITY
        firsts = assured + self._random.choices(crowds, weights, k=count - len(assured))
        seconds = self._random.choices(crowds, weights, k=count)
        for number, (first, second) in enumerate(zip(firsts, seconds, strict=True), start=1):
            account = self._enrol(f"C{number:06}")
            first.append(account)
            if second is not first and self._random.random() < _CHANCE_OF_SECOND_COMMODITY:
                second.append(account)
        return crowds


def _account(member: int, trading_member: int, client: str) -> bytes:
    codes = {"cm": f"CM{member + 1:02}", "tm": f"TM{member + 1:02}{trading_member + 1}", "client": client}
    return msgspec.json.encode(codes)
