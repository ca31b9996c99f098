"""What surrounds an answer: how old it is, the reasons to doubt it, and what a scheduler may want to stop for."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

from slabwatch.desk.amounts import is_short
from slabwatch.desk.calls import Calls
from slabwatch.desk.forecast.projection import Projection
from slabwatch.desk.forecast.report import Forecast
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.what_if.basket import Basket, last_of_each_client
from slabwatch.desk.what_if.trial import WhatIf
from slabwatch.desk.what_if.verdict import higher_slabs
from slabwatch.engine.close.closer import KEPT_FINALS


@dataclass
class Conditions:
    """`found` and `untested` are by the names of `--fail-on`. The second has why nothing could be tested."""

    age: str = ""
    warnings: list[str] = field(default_factory=list)
    found: set[str] = field(default_factory=set)
    untested: dict[str, str] = field(default_factory=dict)

    def note(self, **found: object) -> None:
        self.found |= {name for name, value in found.items() if value}

    def note_orders(self, answer: WhatIf | Basket) -> None:
        if isinstance(answer, Basket):
            orders, shortfalls = answer.orders, [each.shortfall for each in answer.blocks]
            self.note(slab=answer.higher_slabs, limit=answer.breaches)
        else:
            orders, shortfalls = [answer], [answer.shortfall]
            slabs = list(higher_slabs([answer, *answer.members], answer.commodity))
            self.note(slab=slabs, limit=any(each.is_worse for each in answer.limits), warning=answer.block_provisional)
        own = [each.client_shortfall for each in last_of_each_client(orders)]
        self.note(shortfall=is_short([*shortfalls, *own]), warning=answer.provisional or answer.stale)
        if None in shortfalls and None in own:
            self.untested["shortfall"] = "the member's collateral is unknown, and so is a client's"
        if not any(order.limits for order in orders):
            self.untested["limit"] = "the rules give no position limit in what is traded"

    def note_calls(self, calls: Calls, overview: Overview, since: dt.date | None) -> None:
        self.note(shortfall=is_short(row.shortfall for row in calls.rows))
        if {row.state for row in calls.rows} == {"unknown"}:
            self.untested["shortfall"] = "no charged client's collateral is known"
        closes = overview.final_dates
        if overview.running and since and len(closes) == KEPT_FINALS and since.replace(day=1) < min(closes):
            self.warnings.append(
                f"An installation holds its last {KEPT_FINALS} closes, from {min(closes)}, so earlier calls are "
                "missing, and count towards no penalty. For those, give --from DIR."
            )

    def note_forecasts(self, projections: Sequence[Projection], parts: Sequence[Forecast]) -> None:
        days = [day for part in parts for day in part.days]
        self.note(
            shortfall=is_short(day.shortfall for day in days),
            slab=any(each.has_higher_slab for each in projections),
            limit=any(day.breaches for day in days),
            late=any(each.overview.late for each in projections),
            warning=any(part.provisional or part.stale for part in parts),
        )
        if {block.shortfall for day in days for block in day.blocks} == {None}:
            self.untested["shortfall"] = "no member's collateral is known"
        if not any(each.overview.has_limits for each in projections):
            self.untested["limit"] = "the rules give no position limit in any commodity that is held"
