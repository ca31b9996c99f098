"""Who is told by `watch`. An address may hold a secret, so no message repeats one."""

import functools
from typing import Any

import click
import msgspec

from slabwatch.cli.options.settings import Command
from slabwatch.watch.settings import Recipient


def with_recipients(command: Command) -> Command:
    """Add --notify to a command, which receives `recipients`. They join those of the settings file."""

    @functools.wraps(command)
    def telling(notify_urls: tuple[str, ...], notify: tuple[str, ...], **rest: Any) -> Any:
        try:
            listed = [msgspec.json.decode(table, type=Recipient) for table in notify]
        except msgspec.DecodeError as error:
            raise click.UsageError(f"A [[notify]] of the settings file is wrong: {error}") from None
        return command(recipients=tuple(dict.fromkeys([*listed, *map(Recipient, notify_urls)])), **rest)

    of_the_file = click.option("--notify-table", "notify", multiple=True, hidden=True)
    by_flag = click.option(
        "--notify",
        "notify_urls",
        multiple=True,
        metavar="URL",
        envvar="SLABWATCH_NOTIFY",
        show_envvar=True,
        help="An Apprise address to tell. Prefer the variable or the file: other users can see a flag.",
    )
    return by_flag(of_the_file(telling))
