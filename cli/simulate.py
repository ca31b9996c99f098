"""`slabwatch simulate`: a made-up market, written as JSON Lines or sent to Kafka."""

import datetime as dt
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import click

from slabwatch.cli.settings import config_option, setting
from slabwatch.demo.market import FEWEST_CLIENTS, Scenario, Simulation
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.market import MarketOi

_LINES_PER_WRITE = 2000


@click.command(short_help="Write or send made-up trading days, at any size.")
@config_option
@setting("--rules", default="mcxccl", show_default=True, help="The rulebook, which decides the exchange.")
@setting("--market-oi", type=click.Choice(["book", "feed"]), default="book", help="feed: one member's view.")
@click.option("--trades", type=click.IntRange(0), default=Scenario.trades, show_default=True, help="Each day.")
@click.option("--clients", type=click.IntRange(FEWEST_CLIENTS), default=Scenario.clients, show_default=True)
@click.option("--days", type=click.IntRange(1, 2500), default=1, show_default=True, help="Trading days in a row.")
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), help="The first day. By default the days end today.")
@click.option("--seed", type=int, default=Scenario.seed, show_default=True)
@click.option("--trades-per-quote", type=click.IntRange(1), default=Scenario.trades_per_quote, show_default=True)
@click.option("--whale/--no-whale", default=True, help="A client who builds a position through the slabs.")
@click.option("--live", is_flag=True, help="Leave the last day open.")
@click.option("--out", type=click.File("wb", lazy=True), default="-", help="The file to write, instead of stdout.")
def simulate(
    rules: str, market_oi: MarketOi, date: dt.datetime | None, live: bool, out: BinaryIO, **sizes: int
) -> None:
    """\b
    Example: slabwatch simulate --trades 100000 --days 2 --out days.jsonl

    The same options and seed always give the same messages, and every day closes with no --accept.
    """
    scenario = Scenario(load_rulebook(rules), first_day=date and date.date(), market_oi=market_oi, **sizes)  # type: ignore[arg-type]
    _write(Simulation(scenario).lines(close_last_day=not live), out)


def _write(lines: Iterator[bytes], out: BinaryIO) -> None:
    while some := list(islice(lines, _LINES_PER_WRITE)):
        out.write(b"\n".join(some) + b"\n")
