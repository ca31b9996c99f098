"""Whether one rulebook may take over the positions kept under another."""

from collections.abc import Collection

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook


def check_succession(old: Rulebook, new: Rulebook, symbols: Collection[str], where: str) -> None:
    """Refuse new rules under which positions in `symbols`, kept under the old ones, would mean another thing."""
    if new.exchange != old.exchange or new.family != old.family:
        raise SlabwatchError(f"{where} follows {old.family}, and cannot go on under {new.family} rules.")
    for symbol in sorted(symbols):
        commodity = old.products[symbol].commodity
        if symbol not in new.products or new.products[symbol].commodity != commodity:
            raise SlabwatchError(f"{where} has {symbol} as a product of {commodity}, which {new.name} must keep.")
