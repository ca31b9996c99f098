"""A ratio of two times, on a machine whose speed drifts."""

from collections.abc import Awaitable, Callable
from statistics import median

from bench.rig import report

Seconds = Callable[[], Awaitable[float]]
ROUNDS = 3


async def compare(what: str, one: Seconds, other: Seconds) -> None:
    """Time the two in turn, three times over, and report the median of the three ratios."""
    ratios = [await one() / await other() for _ in range(ROUNDS)]
    report(f"  {what}", f"{median(ratios):.2f} times ({min(ratios):.2f} to {max(ratios):.2f})")
