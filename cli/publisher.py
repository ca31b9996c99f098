"""Sends batches to an installation, for `send` and `simulate`."""

import asyncio
import contextlib
from collections.abc import Iterable

from slabwatch.cli.close_report import CloseOptions, close_and_report
from slabwatch.cli.options.signals import on_stop_signal
from slabwatch.files.batches import Batch, CloseLine
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.client.sender import Sender
from slabwatch.streams.retry import with_retries

_IDLE_SECONDS = 0.05


async def publish(servers: Connected, sender: Sender, batches: Iterable[Batch | None], how: CloseOptions) -> None:
    """None stands for a pause in an endless source."""
    for batch in batches:
        if batch is None:
            await asyncio.sleep(_IDLE_SECONDS)
        elif isinstance(batch, CloseLine):
            await close_and_report(servers, batch.date, batch.revise, how)
        else:
            await with_retries(lambda: sender.send(list(batch.values)))  # noqa: B023 - it is awaited at once


async def publish_until_stopped(
    servers: Connected, sender: Sender, batches: Iterable[Batch | None], how: CloseOptions
) -> None:
    """Ctrl-C or SIGTERM ends it with no error."""
    publishing = asyncio.create_task(publish(servers, sender, batches, how))
    on_stop_signal(publishing.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await publishing
