"""A member's own charge, shared among those who cause it. No circular lays this down: the sharing is ours."""

from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.scope import trading_member_of
from slabwatch.desk.source.holdings import Holdings
from slabwatch.margin.assessor import Lots
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.numbers import divide, money, plain, scaled, unscaled
from slabwatch.schemas.outputs import Side

SHARING_IS_OURS = (
    "This sharing is ours, in proportion to OI on the charged side. The clearing corporation charges the member alone."
)
_FRACTION_PLACES = 10


class ChargeShare(Struct, frozen=True):
    """`open_interest` is on the member's charged side, and `fraction` is its part of that side."""

    cm: str
    tm: str | None
    client: str | None
    open_interest: str
    fraction: str
    amount: str


class Sharing(Struct, frozen=True):
    """Each list adds up to the member's amount, largest first. A trading member's amount is that of its clients."""

    side: Side
    unit: str
    trading_members: list[ChargeShare]
    clients: list[ChargeShare]
    note: str


def charged_side_by_client(holdings: Holdings, member: str, side: Side) -> dict[str, int]:
    """What each client in `holdings` adds to that side of the member, in the assessor's weights, if it adds any."""
    sizes = {key: size_on_side(holdings, key, holdings.lots(key), side) for key in holdings.clients_of(member)}
    return {key: size for key, size in sizes.items() if size}


def size_on_side(holdings: Holdings, account: str, lots: Lots, side: Side) -> int:
    """What an account with these lots adds to that side of its member."""
    long: Lots = {}
    short: Lots = {}
    holdings.assessor.add_client((long, short), lots, account in holdings.hedge_codes)
    return abs(holdings.assessor.net_weight(short if side == "short" else long))


def sharing_of(holdings: Holdings, member: str, side: Side, amount: str) -> Sharing:
    """`holdings` has all of the member's clients."""
    by_member: dict[str, dict[str, int]] = {}
    client_sizes = charged_side_by_client(holdings, member, side)
    for account, size in client_sizes.items():
        by_member.setdefault(trading_member_of(account), {})[account] = size
    sizes = {key: sum(clients.values()) for key, clients in by_member.items()}
    whole, places = Decimal(sum(sizes.values())), holdings.assessor.places

    def rows(sizes: Mapping[str, int], paise: Mapping[str, int]) -> list[ChargeShare]:
        return [
            ChargeShare(
                *codes_of(key),
                open_interest=plain(unscaled(sizes[key], places)),
                fraction=plain(divide(Decimal(sizes[key]), whole, _FRACTION_PLACES)),
                amount=money(unscaled(paise[key], 2)),
            )
            for key in sorted(sizes, key=lambda key: (-sizes[key], key))
        ]

    of_members = apportioned(scaled(Decimal(amount), 2), sizes)
    of_clients = {a: n for key, some in by_member.items() for a, n in apportioned(of_members[key], some).items()}
    unit = holdings.assessor.terms.oi_unit
    return Sharing(side, unit, rows(sizes, of_members), rows(client_sizes, of_clients), SHARING_IS_OURS)


def apportioned(paise: int, sizes: Mapping[str, int]) -> dict[str, int]:
    """Each part is rounded down, and the paise left go to the largest remainders, and among equals by code."""
    whole = sum(sizes.values())
    parts = {key: paise * size // whole for key, size in sizes.items()}
    remainders = {key: paise * size % whole for key, size in sizes.items()}
    left = paise - sum(parts.values())
    for key in sorted(parts, key=lambda key: (-remainders[key], key))[:left]:
        parts[key] += 1
    return parts
