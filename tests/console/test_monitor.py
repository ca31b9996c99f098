"""The alerts that need a memory, on a folder's figures passed off as an installation's."""

import asyncio
import datetime as dt
from dataclasses import replace

import pytest
from msgspec import structs

from slabwatch.console.monitor import AlertMonitor
from slabwatch.desk.source.doubts import doubts_in
from slabwatch.desk.source.saved import FolderReader
from slabwatch.margin.calendar import IST
from slabwatch.schemas.health import Heartbeat, Vitals
from slabwatch.schemas.tables import RejectsRow
from slabwatch.schemas.watch import WatchStatus
from slabwatch.streams.services.common.health import Health

NIGHT = dt.datetime(2026, 12, 22, 20, tzinfo=IST).timestamp()
WORKER, BLOCKER = Heartbeat("worker"), Heartbeat("blocker")


@pytest.fixture(scope="module")
def running(folder):
    """On its first day, with nothing wrong."""
    overview = asyncio.run(FolderReader(folder).overview())
    return with_beats(replace(overview, running=True, final=None), WORKER, BLOCKER)


def with_beats(overview, *beats):
    return replace(overview, vitals=Vitals({beat.role: beat for beat in beats}))


def noted(monitor, overview, now=NIGHT):
    monitor.note(replace(overview, doubts=doubts_in(overview)), now)
    return {alert.code: alert for alert in monitor.alerts}


def test_a_blocker_is_missed_before_the_first_close(running):
    assert list(noted(AlertMonitor(), running)) == []
    assert list(noted(AlertMonitor(), with_beats(running, WORKER))) == ["no-blocker"]


def test_a_restarted_worker_is_not_live_until_it_knows_its_backlog(running):
    def alerts():
        return list(noted(AlertMonitor(), with_beats(running, health.heartbeat("new"), BLOCKER)))

    health = Health("worker")
    health.router_cycled(0)
    health.units_checked({})
    assert alerts() == ["not-ready"]
    health.backlog_aged({"router": 600})
    assert alerts() == ["backlog-age"]
    health.backlog_aged({"router": 0})
    assert alerts() == []


def test_workers_that_stop_for_want_of_kafka_are_told_from_those_that_were_stopped(running):
    def after(*beats):
        monitor = AlertMonitor()
        for beat in beats:
            noted(monitor, with_beats(running, beat, BLOCKER))
        return noted(monitor, with_beats(running, BLOCKER))["no-worker"].message

    assert "lost touch with Kafka" in after(WORKER, Heartbeat("worker", ready=False))
    assert "Kafka" not in after(WORKER)


def test_the_clock_stands_while_input_is_held_back(running):
    monitor, held = AlertMonitor(), Heartbeat("worker", backlog_seconds={"router": 45})
    for committed_at, worker, shown in ((b"100", WORKER, 100), (b"200", held, 100), (b"300", WORKER, 300)):
        noted(monitor, replace(with_beats(running, worker, BLOCKER), fences={"u": {"committed_at": committed_at}}))
        assert monitor.figures_at == shown


def test_the_newest_reject_comes_first_whatever_its_partition(running):
    monitor, rows = AlertMonitor(), [{"": RejectsRow(since_close=1, examples=[text])} for text in ("old", "new")]
    noted(monitor, replace(running, rejects=rows[:1]))
    assert noted(monitor, replace(running, rejects=rows), NIGHT + 1)["rejects"].examples == ["new", "old"]


def test_one_side_of_a_trade_may_be_a_moment_behind_the_other(running):
    guar, monitor = running.commodities["GUARSEED"], AlertMonitor()
    guar = replace(guar, summary=structs.replace(guar.summary, unbalanced=["1 long and 0 short"]))
    lopsided = replace(running, commodities={"GUARSEED": guar})
    steps = ((lopsided, 0), (running, 9), (lopsided, 12), (lopsided, 23))
    assert [list(noted(monitor, each, NIGHT + at)) for each, at in steps] == [[], [], [], ["unbalanced"]]


@pytest.mark.parametrize(("hour", "still"), [(11, ["still-prices"]), (20, [])])
def test_prices_that_stand_still_matter_only_in_market_hours(running, hour, still):
    monitor, then = AlertMonitor(), dt.datetime(2026, 12, 22, hour, tzinfo=IST).timestamp()
    assert [list(noted(monitor, running, then + seconds)) for seconds in (0, 299, 301)] == [[], [], still]


@pytest.mark.parametrize(("day", "still"), [(22, ["still-prices"]), (23, [])])
def test_in_a_folder_they_matter_only_if_its_watcher_has_had_some_today(running, day, still):
    monitor, then = AlertMonitor(), dt.datetime(2026, 12, day, 11, tzinfo=IST).timestamp()
    watcher = WatchStatus(at=then + 301, exchange="NCDEX", is_running=True, sends=False)
    watched = replace(running, running=False, vitals=Vitals(watcher=watcher))
    assert [list(noted(monitor, watched, then + seconds)) for seconds in (0, 301)] == [[], still]
