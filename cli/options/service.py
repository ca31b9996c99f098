"""What `init`, `worker` and `blocker` share: their flags, and how a service runs and stops."""

import asyncio
import contextlib
import logging
import os
import signal
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn

import click

from slabwatch.cli.options.common import MARKET_OI
from slabwatch.cli.options.groups import combined
from slabwatch.cli.options.logs import log_option
from slabwatch.cli.options.settings import setting, with_installation
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.market import MarketOi
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.settings import Installation

_logger = logging.getLogger("slabwatch")

rules_options = combined(
    setting("--rules", help="mcxccl, nccl, mccil, a version such as mcxccl@2026-05-15, or a rulebook file."),
    setting("--market-oi", type=MARKET_OI, help="book: the sum of all long positions. feed: as published."),
)
service_options = combined(
    with_installation,
    rules_options,
    setting("--metrics-port", type=click.IntRange(1, 65535), help="Serve /metrics, /healthz and /readyz."),
    setting("--metrics-host", default="127.0.0.1", show_default=True),
    log_option,
)


def run_service(
    role: str,
    run: Callable[[Connected, Any, Any], Awaitable[None]],
    installation: Installation,
    rules: str | None,
    market_oi: MarketOi | None,
    metrics_port: int | None,
    metrics_host: str,
) -> NoReturn:
    from slabwatch.streams.services.common.health import Health
    from slabwatch.streams.services.common.service import check_in

    async def serve() -> None:
        servers, health = Connected(installation), Health(role)
        if metrics_port is not None:
            await health.serve(metrics_host, metrics_port)
        with contextlib.ExitStack() as held:
            admission = await check_in(installation, role, held)
            for difference in differences_from(admission.setup, rules, market_oi):
                _logger.warning(difference)
            await run(servers, health, admission)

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
        _logger.info("docs/kafka/runbook.md says what to do about each way of stopping.")
        status = 2 if isinstance(cause, UsageError) else 1
    logging.shutdown()
    os._exit(status)


def differences_from(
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
            f"The market OI setting {market_oi!r} differs from the recorded {setup.market_oi!r}, which stays. "
            "Until the first close, `slabwatch init` changes it."
        )
    if partitions not in (None, setup.partitions):
        differences.append(f"--partitions {partitions} differs from the recorded {setup.partitions}, which stays.")
    return differences
