import datetime as dt

from slabwatch.console import recent_events
from slabwatch.console.recent_events import Cursor, RecentEvents
from slabwatch.desk.source.overview import Logged
from slabwatch.schemas.outputs import MarginChange

DATE = dt.date(2026, 12, 21)
EPOCH = "0123abcd"


def logged(sequence, unit="books-0", commodity="GOLD"):
    who, figures = ("client", "C", "T", "A"), (1, 1, True, "1", "MT", "0.06", f"{sequence}.00", "0.00")
    event = MarginChange("id", sequence, DATE, commodity, *who, "amount", *figures, "tick", "nccl", False)
    return Logged(unit, (sequence, 0), event, None)


def holding(*events):
    held = RecentEvents(EPOCH)
    for event in events:
        held.take(event)
    return held


def after(offset):
    return Cursor(EPOCH, {"books-0": (offset, 0)})


def test_a_cursor_holds_a_place_in_every_partition():
    cursor = holding(logged(1), logged(1, "books-11", "ZINC"), logged(2)).cursor
    assert Cursor.parse(str(cursor)) == cursor == Cursor(EPOCH, {"books-0": (2, 0), "books-11": (1, 0)})
    assert Cursor.parse("12-0") is None


def test_events_that_are_no_longer_held_are_owned_up_to(monkeypatch):
    monkeypatch.setattr(recent_events, "_EVENTS_KEPT", 3)
    held = holding(*map(logged, range(1, 6)))
    assert [each.event.sequence for each in held.since(0)] == [3, 4, 5]
    assert [held.reaches_back_to(after(offset)) for offset in (1, 2, 5)] == [False, True, True]


def test_events_that_redis_had_dropped_are_noticed():
    assert not holding(logged(7)).reaches_back_to(after(3))
    holed = holding(logged(1), logged(2), logged(9))
    assert (holed.breaks, holed.reaches_back_to(after(2)), holed.reaches_back_to(after(9))) == (1, False, True)
