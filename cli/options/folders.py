"""`--from` given several times, for a firm that clears on several exchanges."""

from collections.abc import Callable
from pathlib import Path

import click

from slabwatch.cli.options.settings import Command
from slabwatch.record.folder import Folder

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def folders_option(required: bool = False) -> Callable[[Command], Command]:
    """The command receives `folders`."""
    instead = "" if required else ", in place of a running installation"
    return click.option(
        "--from",
        "folders",
        metavar="DIR",
        type=FOLDER,
        multiple=True,
        required=required,
        callback=_each_once,
        help=f"A folder that `run` or `close` wrote{instead}. Give it once for each exchange.",
    )


def _each_once(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> list[Folder]:
    kept: list[Path] = []
    for path in paths:
        if not any(path.samefile(other) for other in kept):
            kept.append(path)
    return [Folder(path) for path in kept]
