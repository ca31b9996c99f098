"""What a seal finds in a day: the causes that refuse a close, and the doubts that it warns of."""

import bisect
from collections.abc import Iterable

from slabwatch.schemas import limits
from slabwatch.schemas.journal import Finding


class Findings:
    """Keeps the examples that sort first, so that the outcome depends neither on order nor on partitioning."""

    def __init__(self) -> None:
        self.by_code: dict[str, Finding] = {}

    def add(self, code: str, example: str) -> None:
        self.merge(code, 1, [example])

    def merge(self, code: str, count: int, examples: Iterable[str]) -> None:
        known = self.by_code.get(code, Finding(0, []))
        kept = list(known.examples)
        for example in examples:
            bisect.insort(kept, example)
        self.by_code[code] = Finding(known.count + count, kept[: limits.EXAMPLES])


def finding_of(examples: list[str]) -> Finding | None:
    return Finding(len(examples), sorted(examples)[: limits.EXAMPLES]) if examples else None


def listed(finding: Finding) -> str:
    more = finding.count - len(finding.examples)
    return "; ".join(finding.examples) + (f"; and {more} more" if more > 0 else "")


def note_seen_through(seen_through: dict[str, str | None], cm: str, tm: str | None) -> None:
    """Keep each clearing member's one trading member, or None once there are several."""
    seen_through[cm] = tm if seen_through.get(cm, tm) == tm else None
