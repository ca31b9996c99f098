"""The metrics of clients' calls."""

import heapq
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import get_args

from slabwatch.console.metrics.samples import Sample
from slabwatch.desk.amounts import known_total
from slabwatch.desk.answers import Call, Calls, CallState
from slabwatch.schemas import metrics

_MOST_CLIENTS = 200


def call_samples(calls: Calls) -> Iterator[Sample]:
    by_member: dict[tuple[str, str], list[Call]] = {}
    for call in calls.rows:
        by_member.setdefault((call.cm, call.tm), []).append(call)
    for member, own in by_member.items():
        states = Counter(call.state for call in own)
        for state in get_args(CallState):
            yield metrics.CALLS, [*member, state], states[state]
        yield metrics.PENALTY, member, known_total(call.penalty for call in own) or 0
    short = [call for call in calls.rows if call.date == max(calls.days) and call.state == "due"]
    for call in heapq.nlargest(_MOST_CLIENTS, short, key=lambda call: Decimal(call.shortfall or 0)):
        yield metrics.CLIENT_SHORTFALL, [call.cm, call.tm, call.client], call.shortfall or 0
