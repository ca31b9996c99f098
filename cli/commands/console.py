"""`slabwatch console`: the live page and the HTTP API."""

import asyncio
import logging
import ssl
from pathlib import Path

import click

from slabwatch.cli.options.logs import log_option
from slabwatch.cli.options.origin import folder_option
from slabwatch.cli.options.settings import setting, with_installation
from slabwatch.cli.options.stopping import on_stop_signal
from slabwatch.console.access import Access
from slabwatch.console.server import serving, source_at
from slabwatch.console.tls import server_context
from slabwatch.streams.settings import Installation

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command(short_help="Serve the live page and the HTTP API.")
@setting("--host", "console_host", default="127.0.0.1", show_default=True, help="Any but loopback needs a token.")
@setting("--port", "console_port", default=8080, show_default=True, type=click.IntRange(0, 65535), help="0 takes any.")
@setting("--token", "console_token", help="For every row. Prefer the variable: other users can see a flag.")
@setting(
    "--tokens",
    "console_tokens",
    type=_FILE,
    help="A TOML file of tokens, each of which may be limited to one member's rows.",
)
@setting("--certificate", "console_certificate", type=_FILE, help="Serve HTTPS, with this PEM certificate chain.")
@setting("--key", "console_key", type=_FILE, help="The certificate's PEM key, unless that file holds it too.")
@log_option
@folder_option
@with_installation
def console(
    folder: Path | None,
    installation: Installation,
    console_host: str,
    console_port: int,
    console_token: str | None,
    console_tokens: Path | None,
    console_certificate: Path | None,
    console_key: Path | None,
) -> None:
    """\b
    Example: slabwatch console --port 8080 --from out

    Serve the live page, the read-only JSON API and the business metrics, until stopped.
    """
    access = Access(console_host, console_token, console_tokens)
    tls = server_context(console_certificate, console_key)
    asyncio.run(_serve(folder or installation, access, console_host, console_port, tls))


async def _serve(place: Path | Installation, access: Access, host: str, port: int, tls: ssl.SSLContext | None) -> None:
    source = await source_at(place)
    stopped = asyncio.Event()
    on_stop_signal(stopped.set)
    async with serving(source, access, host, port, tls) as address:
        logging.getLogger(__name__).info("Console at %s", address)
        await stopped.wait()
