"""`--from` given several times, for a firm that clears on several exchanges."""

import datetime as dt
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from slabwatch.cli.options.settings import Command
from slabwatch.cli.printing.output import tell
from slabwatch.desk.funding import amounts_of
from slabwatch.record.folder import Folder
from slabwatch.schemas.entities import label_of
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


def refuse_overlap(finals: Sequence[tuple[Folder, Final]]) -> None:
    """Two folders that charge one client at one close are a folder and its copy, and would count it twice."""
    for (first, one), (second, other) in itertools.combinations(finals, 2):
        both = amounts_of(one.charges).keys() & amounts_of(other.charges).keys()
        if both and (one.family, one.date) == (other.family, other.date):
            commodity, key = min(both)
            raise SlabwatchError(
                f"{first.path} and {second.path} both charge {label_of(key)} in {commodity} on {one.date}, which would "
                "count twice. Give --from only one of them."
            )


def _each_once(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> list[Folder]:
    kept: list[Path] = []
    for path in paths:
        if not any(path.samefile(other) for other in kept):
            kept.append(path)
    return [Folder(path) for path in kept]
