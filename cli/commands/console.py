"""`slabwatch console`: the live page and the HTTP API."""

import asyncio
from pathlib import Path

import click

from slabwatch.cli.options.common import folder_option
from slabwatch.cli.options.console import ConsoleSettings, with_console_settings
from slabwatch.cli.options.logs import log_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.process import on_stop_signal
from slabwatch.streams.settings import Installation


@click.command(short_help="Serve the live page and the HTTP API.")
@with_console_settings
@log_option
@folder_option()
@with_installation
def console(folder: Path | None, installation: Installation, console_settings: ConsoleSettings) -> None:
    """\b
    Example: slabwatch console --port 8080 --from out

    Serve the live page, the JSON API and the business metrics, until stopped. It changes no figure: what an operator
    enters is left for the `watch` that keeps the folder.
    """
    asyncio.run(_serve(console_settings, folder, installation))


async def _serve(settings: ConsoleSettings, folder: Path | None, installation: Installation) -> None:
    stopped = asyncio.Event()
    on_stop_signal(stopped.set)
    async with settings.serving(folder or installation, folder):
        await stopped.wait()
