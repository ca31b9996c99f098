"""The console's settings, which `console` and `watch --console` share."""

import contextlib
import logging
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

import click

from slabwatch.cli.options.common import FILE
from slabwatch.cli.options.groups import gathered, take
from slabwatch.cli.options.settings import setting
from slabwatch.streams.settings import Installation


class ConsoleSettings(NamedTuple):
    host: str
    port: int
    token: str | None
    tokens: Path | None
    certificate: Path | None
    key: Path | None

    @contextlib.asynccontextmanager
    async def serving(self, figures: Path | Installation, watched: Path | None) -> AsyncIterator[None]:
        """`watched` is the folder of the watcher that Tonight shows."""
        # The web server is slow to import, and a watcher may have none.
        from slabwatch.console.access import Access
        from slabwatch.console.server import serving, source_at
        from slabwatch.console.tls import server_context

        access, tls = Access(self.host, self.token, self.tokens), server_context(self.certificate, self.key)
        source = await source_at(figures)
        async with serving(source, access, self.host, self.port, tls, watched) as address:
            logging.getLogger("slabwatch.console").info("Console at %s", address)
            yield


with_console_settings = gathered(
    "console_settings",
    lambda flags: ConsoleSettings(**take(flags, "console_")),
    setting("--host", "console_host", default="127.0.0.1", show_default=True, help="Any but loopback needs a token."),
    setting(
        "--port", "console_port", default=8080, show_default=True, type=click.IntRange(0, 65535), help="0 takes any."
    ),
    setting("--token", "console_token", help="For every row. Prefer the variable: other users can see a flag."),
    setting("--tokens", "console_tokens", type=FILE, help="A TOML file of members' and operators' tokens."),
    setting("--certificate", "console_certificate", type=FILE, help="Serve HTTPS, with this PEM certificate chain."),
    setting("--key", "console_key", type=FILE, help="The certificate's PEM key, unless that file holds it too."),
)
