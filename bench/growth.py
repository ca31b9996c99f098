"""Inputs whose cost could grow faster than they do, each at two sizes. They are timed in CPU seconds."""

import datetime as dt
import gc
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import median

import orjson

from bench.market import RULES
from bench.rig import report
from slabwatch.demo.servers import Servers
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.batches import ReadOptions
from slabwatch.margin.calendar import next_trading_day, trading_days_between
from slabwatch.margin.loading import load_rulebook
from slabwatch.record.audit import audit_folder
from slabwatch.record.folder import Folder
from slabwatch.record.outcome import Outcome, RunFlags
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.journal import Setup

Message = dict[str, object]
_FIRST_DAY = dt.date(2026, 6, 1)
_FUTURE = {"symbol": "GOLD", "expiry": "2027-02-05"}
_TRIALS = 3


def market_maker(size: int) -> Iterator[Message]:
    """One account trading {} series, after a closing list"""
    yield {"type": "positions_complete", "date": _FIRST_DAY, "cm": "OTHER", "basis": "closing"}
    yield _quote(_FIRST_DAY) | {"symbol": "MCXBULLDEX"}
    for number in range(3 * size):
        yield _trade(_FIRST_DAY, number, _account(0)) | _option(number % size)


def statements(size: int) -> Iterator[Message]:
    """One account with {} statements"""
    yield _quote(_FIRST_DAY) | {"symbol": "MCXBULLDEX"}
    for number in range(size):
        yield _statement(_account(0)) | _option(number)


def lists(size: int) -> Iterator[Message]:
    """{} trading members' lists, of 100 statements each"""
    yield _quote(_FIRST_DAY)
    for member in range(size):
        yield from (_statement(_account(client, member)) for client in range(100))
    for member in range(size):
        yield {"type": "positions_complete", "date": _FIRST_DAY, "cm": "CM", "tm": f"TM{member}", "basis": "closing"}


def open_days(size: int) -> Iterator[Message]:
    """{} open days of 1,000 trades"""
    day, rulebook = _FIRST_DAY, load_rulebook(RULES)
    for _ in range(size):
        yield _quote(day)
        yield from (_trade(day, number, _account(number % 500)) for number in range(1000))
        day = next_trading_day(rulebook, day)


def one_group(size: int) -> Iterator[Message]:
    """A group of {} accounts, over its position limit"""
    yield _quote(_FIRST_DAY) | {"open_interest": 10_000}
    for number in range(size):
        yield {"type": "group_member", "date": _FIRST_DAY, "group": "G", "account": _account(number)}
    yield from (_trade(_FIRST_DAY, number, _account(number % size)) for number in range(2 * size))


_SHAPES: dict[Callable[[int], Iterator[Message]], int] = {
    market_maker: 4000,
    statements: 6000,
    lists: 2000,
    open_days: 140,
    one_group: 60_000,
}


async def growth(_: Servers) -> None:
    """Ten times the input must cost at most twelve times the time.

    The machine's speed drifts, so each trial sets one large run against ten small ones, which take about as long.
    """
    for shape, size in _SHAPES.items():
        trials = [(sum(_seconds(shape(size // 10)) for _ in range(10)), _seconds(shape(size))) for _ in range(_TRIALS)]
        large, ratio = median(large for _, large in trials), median(10 * large / small for small, large in trials)
        report((shape.__doc__ or "").format(size), f"{large:.2f} s, {ratio:.1f} times a tenth of that")
    for job, size in ((correcting, 250), (auditing, 50)):
        small, large = (median(job(nights) for _ in range(_TRIALS)) for nights in (size // 10, size))
        report((job.__doc__ or "").format(size), f"{large:.2f} s, {large / small:.1f} times a tenth of that")


def correcting(nights: int) -> float:
    """Correcting the second of {} nights"""
    with tempfile.TemporaryDirectory() as folder:
        days = _nights(nights)
        for messages in days:
            _run(Path(folder), messages)
        began = time.process_time()
        outcome = _run(Path(folder), [*days[1][:-1], days[1][-1] | {"lots": 2}], add=True)
        assert len(outcome.restated) == nights - 2
        return time.process_time() - began


def auditing(nights: int) -> float:
    """Auditing {} days that came in one file"""
    with tempfile.TemporaryDirectory() as folder:
        _run(Path(folder), [message for day in _nights(nights, trades=1000) for message in day])
        began = time.process_time()
        assert audit_folder(Folder(Path(folder, "out")), None, lambda _: None).agrees
        return time.process_time() - began


def _nights(count: int, trades: int = 100) -> list[list[Message]]:
    days = trading_days_between(load_rulebook(RULES), _FIRST_DAY, dt.date(2028, 1, 1))[:count]
    nights = [[_quote(day), *(_trade(day, at, _account(at % 500)) for at in range(trades))] for day in days]
    return [[message | {"expiry": "2028-02-04"} for message in night] for night in nights]


def _run(folder: Path, messages: list[Message], add: bool = False) -> Outcome:
    (folder / "night.jsonl").write_bytes(b"\n".join(map(orjson.dumps, messages)))
    with updating(folder / "out") as update:
        outcome = Run(update, [folder / "night.jsonl"], ReadOptions(), RunFlags(RULES, accept=CAUSES, add=add)).run()
    assert not outcome.refusals
    return outcome


def _seconds(messages: Iterator[Message]) -> float:
    lines = iter([orjson.dumps(message) for message in messages])
    engine = InMemoryEngine(Setup(load_rulebook(RULES), "feed"))
    gc.collect()
    gc.disable()
    began = time.process_time()
    while some := list(islice(lines, 10_000)):
        engine.feed("day", list(range(len(some))), some)
    for day in engine.open_days:
        assert engine.close(day, CAUSES).final is not None
    gc.enable()
    return time.process_time() - began


def _account(client: int, member: int = 0) -> dict[str, str]:
    return {"cm": "CM", "tm": f"TM{member}", "client": f"C{client}"}


def _option(number: int) -> Message:
    return {"symbol": "MCXBULLDEX", "option": ("CE", "PE")[number % 2], "strike": 20_000 + number}


def _quote(day: dt.date) -> Message:
    return {"type": "quote", "date": day, **_FUTURE, "price": "135000", "open_interest": 10**7, "closing": True}


def _trade(day: dt.date, number: int, buyer: dict[str, str]) -> Message:
    return {"type": "trade", "id": f"T{number}", "date": day, **_FUTURE, "lots": 1, "price": "135000", "buy": buyer}


def _statement(account: dict[str, str]) -> Message:
    return {"type": "position", "date": _FIRST_DAY, **_FUTURE, "account": account, "lots": 2, "basis": "closing"}
