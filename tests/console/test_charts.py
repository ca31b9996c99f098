import datetime as dt
import itertools

from slabwatch.console.charts import Chart, Point

DATE = dt.date(2026, 12, 21)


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
