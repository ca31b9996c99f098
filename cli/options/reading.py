"""The flags and the progress bar for reading files, which `run` and `send` share."""

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.settings import Command
from slabwatch.files.batches import ReadOptions
from slabwatch.schemas.journal import CAUSES

_EXISTING = click.Path(exists=True, path_type=Path)

accept_option = click.option(
    "--accept", multiple=True, type=click.Choice(CAUSES), help="Close in spite of this cause. The final records it."
)
_READING = [
    click.argument("files", nargs=-1, required=True, type=_EXISTING),
    click.option("--cm", metavar="CODE", help="The clearing member, where a file leaves it blank."),
    click.option("--opening", multiple=True, type=_EXISTING, help="A day's closing positions, to open the next day."),
    click.option("--partial", is_flag=True, help="Position tables do not list all that their members hold."),
    click.option("--settlement-prices", is_flag=True, help="Take a UDiFF bhavcopy's settlement prices as closing."),
    click.option("--date", type=DateParameter(), help="Take only this day's rows, and date a table that has none."),
]


def with_files(command: Command) -> Command:
    """Add FILES and the flags for reading them to a command, which receives `files` and `options`."""

    @functools.wraps(command)
    def reading(**given: Any) -> Any:
        flags = {field.name: given.pop(field.name) for field in dataclasses.fields(ReadOptions) if field.name in given}
        return command(options=ReadOptions(**flags), **given)

    for option in reversed(_READING):
        reading = option(reading)
    return reading


@contextlib.contextmanager
def progress_bar(label: str, total_bytes: int) -> Iterator[Callable[[int], None] | None]:
    """On a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress

    from slabwatch.cli.printing.output import terminal

    with Progress(console=terminal(stderr=True), transient=True) as progress:
        task = progress.add_task(label, total=total_bytes)
        yield lambda done: progress.update(task, completed=done)
