"""Sends batches to an installation, for `send` and `simulate`."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from functools import partial

from slabwatch.cli.close_report import CloseOptions, close_and_report
from slabwatch.cli.printing.output import tell
from slabwatch.cli.process import on_stop_signal
from slabwatch.files.batches import Batch, CloseLine
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.connected import Connected, on_servers
from slabwatch.streams.client.sender import Sender
from slabwatch.streams.retry import with_retries
from slabwatch.streams.settings import Installation

_IDLE_SECONDS = 0.05


def publish(
    installation: Installation,
    batches_for: Callable[[Setup], Iterable[Batch | None]],
    how: CloseOptions,
    until_stopped: bool = False,
) -> None:
    """None stands for a pause in an endless source. With `until_stopped`, Ctrl-C or SIGTERM ends it with no error."""

    async def publishing(servers: Connected) -> int:
        sender = await Sender.start(servers)
        sending = asyncio.create_task(_send(servers, sender, batches_for(sender.setup), how))
        if until_stopped:
            on_stop_signal(sending.cancel)
        with contextlib.suppress(asyncio.CancelledError) if until_stopped else contextlib.nullcontext():
            await sending
        return sender.sent

    tell(f"Sent {counted(on_servers(installation, publishing), 'message')} to {installation.prefix}.")


async def _send(servers: Connected, sender: Sender, batches: Iterable[Batch | None], how: CloseOptions) -> None:
    for batch in batches:
        if batch is None:
            await asyncio.sleep(_IDLE_SECONDS)
        elif isinstance(batch, CloseLine):
            await close_and_report(servers, batch.date, batch.revise, how)
        else:
            await with_retries(partial(sender.send, list(batch.values)))
