import datetime as dt
import itertools

from slabwatch.console import feed as feeds
from slabwatch.console.feed import Chart, Cursor, Feed, Point
from slabwatch.desk.source.overview import Logged
from slabwatch.schemas.outputs import MarginChange

DATE = dt.date(2026, 12, 21)
EPOCH = "0123abcd"


def logged(sequence, unit="books-0", commodity="GOLD"):
    who, figures = ("client", "C", "T", "A"), (1, 1, True, "1", "MT", "0.06", f"{sequence}.00", "0.00")
    event = MarginChange("id", sequence, DATE, commodity, *who, "amount", *figures, "tick", "nccl", False)
    return Logged(unit, (sequence, 0), event, None)


def feed_of(*events):
    feed = Feed(EPOCH)
    for event in events:
        feed.take(event)
    return feed


def after(offset):
    return Cursor(EPOCH, {"books-0": (offset, 0)})


def test_a_cursor_holds_a_place_in_every_partition():
    cursor = feed_of(logged(1), logged(1, "books-11", "ZINC"), logged(2)).cursor
    assert Cursor.parse(str(cursor)) == cursor == Cursor(EPOCH, {"books-0": (2, 0), "books-11": (1, 0)})
    assert Cursor.parse("12-0") is None


def test_events_that_are_no_longer_held_are_owned_up_to(monkeypatch):
    monkeypatch.setattr(feeds, "_EVENTS_KEPT", 3)
    feed = feed_of(*map(logged, range(1, 6)))
    assert [each.event.sequence for each in feed.since(0)] == [3, 4, 5]
    assert [feed.reaches_back_to(after(offset)) for offset in (1, 2, 5)] == [False, True, True]


def test_events_that_redis_had_dropped_are_noticed():
    assert not feed_of(logged(7)).reaches_back_to(after(3))
    holed = feed_of(logged(1), logged(2), logged(9))
    assert (holed.breaks, holed.reaches_back_to(after(2)), holed.reaches_back_to(after(9))) == (1, False, True)


def test_a_long_day_is_thinned_evenly_and_ends_on_the_latest_amount():
    chart = Chart(DATE, "0.00")
    for second in range(50_000):
        chart.add(Point(second, second, 1, str(second)))
    times = [point.at for point in chart.points]
    assert (times[0], times[-1]) == (0, 49_999)
    assert 200 <= len(times) <= 400
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 500


def test_thinning_never_loses_the_highest_amount():
    for peak in range(0, 3000, 149):
        chart = Chart(DATE, "0.00")
        for second in range(3000):
            chart.add(Point(second, second, 1, "3915000.00" if second == peak else "135000.00"))
        assert [point.at for point in chart.with_highest() if point.amount == "3915000.00"] == [peak]
