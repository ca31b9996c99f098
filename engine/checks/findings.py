"""What is found in a day, by the name of the check that it is evidence for."""

import bisect
from collections.abc import Iterable

from slabwatch.schemas import capacity
from slabwatch.schemas.tables import Finding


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
        self.by_code[code] = Finding(known.count + count, kept[: capacity.EXAMPLES])


def finding_of(examples: list[str]) -> Finding | None:
    return Finding(len(examples), sorted(examples)[: capacity.EXAMPLES]) if examples else None


def listed(finding: Finding) -> str:
    more = finding.count - len(finding.examples)
    return "; ".join(finding.examples) + (f"; and {more} more" if more > 0 else "")


def merged(findings: Iterable[Finding]) -> Finding:
    """What several partitions have found alike, such as an open day, counts once."""
    some = list({(finding.count, *finding.examples): finding for finding in findings}.values())
    examples = sorted(example for finding in some for example in finding.examples)
    return Finding(sum(finding.count for finding in some), examples[: capacity.EXAMPLES])
