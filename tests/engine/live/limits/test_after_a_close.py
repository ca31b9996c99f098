"""A close keeps the live sums of its own day, which must then hold nothing that it has removed."""

import datetime as dt
import json

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Setup

_ACCOUNT = {"cm": "CM1", "tm": "TM1", "client": "A"}
_EXPIRING = {"symbol": "GOLD", "expiry": "2026-12-21", "option": "CE", "strike": "1"}
_FUTURE = {"symbol": "GOLD", "expiry": "2027-02-05"}


def bought(name, date, lots, contract):
    return {"type": "trade", "id": name, "date": date, "lots": lots, "price": "1", "buy": _ACCOUNT} | contract


def test_a_group_breaches_in_an_option_that_has_the_number_of_an_expired_one():
    engine = InMemoryEngine(Setup(load_rulebook("mcxccl"), "book"))

    def feed(*messages):
        engine.feed("day", list(range(len(messages))), [json.dumps(message).encode() for message in messages])

    feed(
        {"type": "group_member", "date": "2026-12-21", "group": "G", "account": _ACCOUNT},
        bought("1", "2026-12-21", 1, _EXPIRING),
        {"type": "position", "date": "2026-12-21", "account": _ACCOUNT, "lots": 1, "basis": "closing"} | _EXPIRING,
    )
    assert engine.close(dt.date(2026, 12, 21), CAUSES).final
    feed(bought("2", "2026-12-22", 1, _FUTURE))
    assert engine.close(dt.date(2026, 12, 22), CAUSES).final
    feed(bought("3", "2026-12-22", 900_000, _EXPIRING | {"expiry": "2027-01-27"}))
    events = map(json.loads, engine.take(topics.LIMIT_EVENTS))
    assert ("group", "options", "breach") in [(each["level"], each["test"], each["state"]) for each in events]
