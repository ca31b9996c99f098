"""`slabwatch simulate`: a made-up market, written as JSON Lines or sent to Kafka."""

import asyncio
import dataclasses
import datetime as dt
from collections.abc import Iterator
from typing import Any, BinaryIO

import click

from slabwatch.cli.close_report import CloseOptions
from slabwatch.cli.options.common import DATE, MARKET_OI
from slabwatch.cli.options.settings import setting, with_installation
from slabwatch.cli.publisher import publish
from slabwatch.demo.market import FEWEST_CLIENTS, Scenario, Simulation, batches, latest_trading_day
from slabwatch.demo.pace import paced
from slabwatch.margin.calendar import is_trading_day
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.client.admin import recorded_setup
from slabwatch.streams.settings import Installation


@click.command(short_help="Write or send made-up trading days, at any size.")
@setting("--rules", default="mcxccl", show_default=True, help="The rulebook, which decides the exchange.")
@setting("--market-oi", type=MARKET_OI, default="book", help="book: all. feed: one member's view.")
@click.option("--trades", type=click.IntRange(0), default=Scenario.trades, show_default=True, help="Each day.")
@click.option("--clients", type=click.IntRange(FEWEST_CLIENTS), default=Scenario.clients, show_default=True)
@click.option("--days", type=click.IntRange(1, 2500), default=1, show_default=True, help="Trading days in a row.")
@click.option("--date", type=DATE, help="The first day. By default the days end today.")
@click.option("--seed", type=int, default=Scenario.seed, show_default=True)
@click.option("--trades-per-quote", type=click.IntRange(1), default=Scenario.trades_per_quote, show_default=True)
@click.option("--whale/--no-whale", default=True, help="A client who builds a position through the slabs.")
@click.option("--live", is_flag=True, help="Leave the last day open.")
@click.option("--out", type=click.File("wb", lazy=True), help="The file to write, instead of stdout.")
@click.option("--send", is_flag=True, help="Publish to an installation, under the rules that it has recorded.")
@click.option("--rate", type=click.IntRange(1), help="With --send, messages a second. By default, as fast as it can.")
@click.option("--stay", is_flag=True, help="With --send, keep trading on the last day until stopped.")
@with_installation
def simulate(
    installation: Installation,
    rules: str,
    market_oi: MarketOi,
    date: dt.date | None,
    live: bool,
    out: BinaryIO | None,
    send: bool,
    rate: int | None,
    stay: bool,
    **sizes: Any,
) -> None:
    """\b
    Example: slabwatch simulate --trades 100000 --days 2 --out days.jsonl

    The same dates, options and seed always give the same messages, and every day closes with no --accept. Send them
    only to a prefix of their own: they would count in real figures.
    """
    if (send and out) or (not send and (rate or stay)):
        raise UsageError("--rate and --stay go with --send, and --out goes without it.")
    if stay and not (rate and sizes["trades"]):
        raise UsageError("--stay needs --rate, and at least one trade a day.")
    setup = asyncio.run(recorded_setup(installation)) if send else None
    rulebook = setup.rulebook if setup else load_rulebook(rules)
    scenario = Scenario(rulebook, market_oi=setup.market_oi if setup else market_oi, **sizes)
    if date is not None:
        scenario = dataclasses.replace(scenario, first_day=_checked(date, rulebook))
    if send and (last := scenario.dates()[-1]) > latest_trading_day(rulebook):
        raise UsageError(f"The last day, {last}, is yet to come, so its messages would be rejected. Start earlier.")
    lines = _lines(Simulation(scenario), live, stay)
    if send:
        source = paced(lines, rate) if rate else batches(lines)
        publish(installation, lambda _: source, CloseOptions((), None), until_stopped=True)
    else:
        (out or click.get_binary_stream("stdout")).writelines(line + b"\n" for line in lines)


def _checked(day: dt.date, rulebook: Rulebook) -> dt.date:
    if not capacity.FIRST_YEAR <= day.year < capacity.LAST_YEAR - 10:
        raise UsageError(f"--date must be from {capacity.FIRST_YEAR} to {capacity.LAST_YEAR - 11}.")
    if not is_trading_day(rulebook, day):
        raise UsageError(f"{day} is not a trading day under {rulebook.name}.")
    return day


def _lines(simulation: Simulation, live: bool, stay: bool) -> Iterator[bytes]:
    yield from simulation.lines(close_last_day=not (live or stay))
    while stay:
        yield from simulation.trading()
