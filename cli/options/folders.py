"""`--from` given several times, for a firm that clears on several exchanges."""

import datetime as dt
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from slabwatch.cli.options.settings import Command
from slabwatch.cli.printing.output import tell
from slabwatch.files.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final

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


def require_closed_days(folder: Folder) -> None:
    if not folder.days():
        raise SlabwatchError(f"{folder.path} has no closed day. Give --from the folder that run or close had as --out.")


def warn_if_stale(folder: Folder, date: dt.date) -> None:
    if staleness := folder.staleness(date):
        tell(f"Warning: in {folder.path}, {staleness.message}")


def warn_of_overlap(finals: Sequence[tuple[Folder, Final]]) -> None:
    """Two folders of one member at one clearing corporation are most likely a folder and its copy."""
    for (first, one), (second, other) in itertools.combinations(finals, 2):
        both = {block.cm for block in one.blocks} & {block.cm for block in other.blocks}
        if both and one.family == other.family:
            tell(f"Warning: {first.path} and {second.path} both charge {min(both)} under {one.family}. Both count.")


def _each_once(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> list[Folder]:
    kept: list[Path] = []
    for path in paths:
        if any(path.samefile(other) for other in kept):
            tell(f"Warning: --from names {path} twice. It counts once.")
        else:
            kept.append(path)
    return [Folder(path) for path in kept]
