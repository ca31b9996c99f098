"""The metrics of position limits."""

from collections.abc import Iterator, Sequence
from typing import get_args

from slabwatch.desk.source.overview import CommodityTables
from slabwatch.margin.position_limits.assess import by_use
from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import metrics
from slabwatch.schemas.metrics import Metric
from slabwatch.schemas.position_limits import LimitLevel

_MOST_HOLDERS_PER_COMMODITY = 200
_STATE_NUMBERS = {"within": 0, "near": 1, "breach": 2}


def limit_samples(
    rules: DayRules, name: str, commodity: CommodityTables | None
) -> Iterator[tuple[Metric, Sequence[str], float]]:
    version = limits_on(rules.rulebook, rules.date)
    is_covered = version is not None and name in version.commodities
    # These stand at zero from the start, or the first crossing would go unseen.
    zeros = {f"{level}:{state}": 0 for level in get_args(LimitLevel) for state in ("near", "breach") if is_covered}
    for level_and_state, count in (zeros | (commodity.book.limit_crossings if commodity else {})).items():
        yield metrics.LIMIT_CROSSINGS, [name, *level_and_state.split(":")], count
    if commodity is None:
        return
    yield metrics.LIMIT_NOT_COVERED, [name], not is_covered
    for use in by_use(commodity.limits)[:_MOST_HOLDERS_PER_COMMODITY]:
        labels = [name, use.test, use.level, *(code or "" for code in (use.cm, use.tm, use.client, use.group))]
        yield metrics.LIMIT_USED, labels, float(use.position) / float(use.limit)
        yield metrics.LIMIT_STATE, labels, _STATE_NUMBERS[use.state]
