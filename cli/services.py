"""`slabwatch init`, `worker` and `blocker`."""

import asyncio
import logging
import os
import signal
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn

import click

from slabwatch.cli.logs import log_option
from slabwatch.cli.output import tell
from slabwatch.cli.settings import Command, setting, with_installation
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.market import MarketOi
from slabwatch.streams.admin import DEFAULT_PARTITIONS, Wanted, initialise
from slabwatch.streams.connected import Connected
from slabwatch.streams.settings import Installation

_logger = logging.getLogger("slabwatch")
_rules_option = setting("--rules", help="mcxccl, nccl, mccil, a version such as mcxccl@2026-05-15, or a rulebook file.")
_market_oi_option = setting(
    "--market-oi", type=click.Choice(["book", "feed"]), help="book: the sum of all long positions. feed: as published."
)


def _service_options(command: Command) -> Command:
    port = setting("--metrics-port", type=click.IntRange(1, 65535), help="Serve /metrics, /healthz and /readyz.")
    host = setting("--metrics-host", default="127.0.0.1", show_default=True)
    return with_installation(_rules_option(_market_oi_option(port(host(log_option(command))))))


@click.command(short_help="Create the topics and record the rules.")
@with_installation
@_rules_option
@_market_oi_option
@click.option(
    "--partitions", type=click.IntRange(1, 64), help=f"Of the journal, for good. Default: {DEFAULT_PARTITIONS}."
)
@click.option("--replicas", type=click.IntRange(1), help="Default: one for each broker, up to three.")
@click.option(
    "--adopt", multiple=True, type=click.Choice(topics.REPLACEABLE), help="Go on with a topic that lost records."
)
def init(
    installation: Installation,
    rules: str | None,
    market_oi: MarketOi | None,
    partitions: int | None,
    replicas: int | None,
    adopt: tuple[str, ...],
) -> None:
    """\b
    Example: slabwatch init --rules mcxccl --market-oi feed

    Create an installation's topics, and record its rules if none are recorded. It is safe to repeat. After that, only
    `slabwatch rules apply` changes the rules.
    """
    wanted = Wanted(load_rulebook(rules) if rules else None, market_oi, partitions, replicas, sorted(set(adopt)))
    setup, is_new = asyncio.run(initialise(installation, wanted))
    state = "Initialised" if is_new else "Already initialised:"
    click.echo(
        f"{state} {installation.prefix}, with the rules {setup.rulebook.name} and market OI from the {setup.market_oi}."
    )
    for name in wanted.adopt:
        click.echo(f"Adopted {installation.topic(name)} as it stands.")
    for difference in _differences(setup, rules, market_oi, partitions):
        tell(difference)


@click.command(short_help="Run the engine on Kafka and Redis.")
@_service_options
@click.option("--keep-days", default=4, type=click.IntRange(1), show_default=True, help="Closed days kept in Kafka.")
def worker(keep_days: int, **settings: Any) -> None:
    """\b
    Example: slabwatch worker --metrics-port 9101

    Route the input topics, keep the books and close days. Start more workers, anywhere, to share the work.
    """
    from slabwatch.streams.worker import run_worker  # Faust is slow to import.

    _serve("worker", lambda servers, health: run_worker(servers, health, keep_days), **settings)


@click.command(short_help="Block each final from the members' collateral.")
@_service_options
def blocker(**settings: Any) -> None:
    """\b
    Example: slabwatch blocker --metrics-port 9102

    Issue each clearing member's block, with its collateral and shortfall, whenever a final or its collateral changes.
    """
    from slabwatch.streams.blocking import run_blocker

    _serve("blocker", run_blocker, **settings)


def _serve(
    role: str,
    run: Callable[[Connected, Any], Awaitable[None]],
    installation: Installation,
    rules: str | None,
    market_oi: MarketOi | None,
    metrics_port: int | None,
    metrics_host: str,
) -> NoReturn:
    from slabwatch.streams.health import Health

    async def serve() -> None:
        servers, health = Connected(installation), Health(role)
        if metrics_port is not None:
            await health.serve(metrics_host, metrics_port)
        for difference in _differences(await servers.setup(), rules, market_oi):
            _logger.warning(difference)
        await run(servers, health)

    # Until the service takes signals itself, it has nothing to finish.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    status = 0
    try:
        # Not asyncio.run, which would wait for Kafka clients and threads that may never stop.
        asyncio.new_event_loop().run_until_complete(serve())
        _logger.info("The %s has stopped.", role)
    except Exception as error:
        cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
        _logger.error("The %s stops: %s", role, cause, exc_info=None if isinstance(cause, SlabwatchError) else cause)
        _logger.info("docs/reliability.md says what to do about each way of stopping.")
        status = 2 if isinstance(cause, UsageError) else 1
    logging.shutdown()
    os._exit(status)


def _differences(
    setup: Setup, rules: str | None, market_oi: MarketOi | None, partitions: int | None = None
) -> list[str]:
    differences = []
    if rules is not None and load_rulebook(rules) != setup.rulebook:
        differences.append(
            f"The setting {rules!r} differs from the recorded rules, {setup.rulebook.name}, which stay in use. "
            "`slabwatch rules apply` changes them."
        )
    if market_oi not in (None, setup.market_oi):
        differences.append(
            f"The market OI setting {market_oi!r} differs from the recorded {setup.market_oi!r}, which stays."
        )
    if partitions not in (None, setup.partitions):
        differences.append(f"--partitions {partitions} differs from the recorded {setup.partitions}, which stays.")
    return differences
