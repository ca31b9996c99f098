"""What `run` and `close` say of a day's breaches of position limits."""

from slabwatch.cli.printing.output import printable, tell
from slabwatch.desk.words import holder_words, quantity, test_words
from slabwatch.files.reports.limits import DayLimits
from slabwatch.schemas.capacity import EXAMPLES
from slabwatch.schemas.numbers import grouped


def tell_breaches(limits: DayLimits, when: str) -> None:
    standing = [row for row in limits.rows if row.breach]
    for use in standing[:EXAMPLES]:
        figures = f"{quantity(use.position, use.unit)} against {quantity(use.limit, use.unit)}"
        tell(f"Over a position limit {when}: {printable(holder_words(use))} in {test_words(use)}, with {figures}.")
    if len(standing) > EXAMPLES:
        more = len(standing) - EXAMPLES
        tell(f"{grouped(more)} more {'is' if more == 1 else 'are'} over a limit: see `slabwatch limits`.")
    if undone := sum(peak.ended for peak in limits.peaks):
        tell(f"Breaches that trades caused {when}, and that were undone: {undone}. See `slabwatch limits --peaks`.")
