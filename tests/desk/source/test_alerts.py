import asyncio
from dataclasses import replace

import pytest

from slabwatch.desk.source.alerts import alerts_of
from slabwatch.desk.source.saved import FolderReader
from slabwatch.schemas.health import Heartbeat, Vitals
from support.closed_days import position
from support.desk import DAY, EXPIRY, first_day, invoke, run_folder

NOW = 1000
BLOCKER = Heartbeat("blocker", NOW)


def overview_of(folder):
    return asyncio.run(FolderReader(folder).overview())


@pytest.mark.parametrize(
    ("beats", "expected"),
    [
        ([Heartbeat("worker", NOW - 2, backlog=900), BLOCKER], {}),
        ([BLOCKER], {"no-worker": "critical"}),
        ([Heartbeat("worker", backlog_seconds={"router": 31}), BLOCKER], {"backlog-age": "critical"}),
        ([Heartbeat("worker", backlog_seconds={"books": 29, "blocker": 99}), BLOCKER], {}),
        ([Heartbeat("worker", NOW, ready=False), BLOCKER], {"not-ready": "critical"}),
        ([Heartbeat("worker", NOW, ready=False), Heartbeat("worker", NOW), BLOCKER], {"not-ready": "warning"}),
        ([Heartbeat("worker", NOW, backlog=1500)] * 2 + [BLOCKER], {"backlog": "warning"}),
        ([Heartbeat("worker", NOW, backlog=60_000)], {"backlog": "critical", "no-blocker": "warning"}),
    ],
)
def test_the_health_of_the_processes(folder, beats, expected):
    running = replace(overview_of(folder), running=True, vitals=Vitals({str(n): beat for n, beat in enumerate(beats)}))
    assert {alert.code: alert.severity for alert in alerts_of(running, NOW)} == expected


def test_yesterdays_prices_and_missing_oi_are_told_with_any_answer(tmp_path):
    held = [position(("C", "T", "A"), symbol, 5, EXPIRY, DAY) for symbol in ("GUARSEED10", "GUARGUM5")]
    warned = invoke("top", "--from", run_folder(tmp_path, [*first_day(), *held], "--live")).stderr
    assert "from an earlier day in GUARGUM, GUARSEED, JEERA" in warned
    assert "The figures of GUARGUM are unknown, and not Nil" in warned
