"""What the desk's commands share: where the figures come from, and how an answer is shown."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from slabwatch.cli.garbage import never_freed
from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.fail_on import exit_if_found, require_tested
from slabwatch.cli.options.folders import FOLDER, folders_option
from slabwatch.cli.options.settings import Command, with_installation
from slabwatch.cli.printing.output import print_json, printable, tell, terminal
from slabwatch.desk import Desk
from slabwatch.record.folder import Folder
from slabwatch.streams.settings import Installation

T = TypeVar("T")

folder_option = click.option(
    "--from",
    "folder",
    metavar="DIR",
    type=FOLDER,
    help="A folder that `run` or `close` wrote, in place of a running installation.",
)
date_option = click.option("--date", type=DateParameter(), help="A closed day, in place of the newest figures.")
revision_option = click.option(
    "--revision",
    type=click.IntRange(1),
    metavar="N",
    help="That revision of the day as it was issued, in place of the latest.",
)
cm_option = click.option("--cm", metavar="CODE", help="The clearing member.")
tm_option = click.option("--tm", metavar="CODE", help="The trading member.")


def with_desk(command: Command) -> Command:
    """Add --from and the connection settings to a command, which receives a `desk`."""

    @functools.wraps(command)
    def at_desk(installation: Installation, folder: Path | None, **rest: Any) -> Any:
        with _desk_of(installation, [folder] if folder else []) as desk:
            return command(desk=desk, **rest)

    return folder_option(with_installation(at_desk))


def with_firms_desk(command: Command) -> Command:
    """As `with_desk`, where --from may be given for each exchange."""

    @functools.wraps(command)
    def at_desk(installation: Installation, folders: list[Folder], **rest: Any) -> Any:
        with _desk_of(installation, [folder.path for folder in folders]) as desk:
            return command(desk=desk, **rest)

    return folders_option()(with_installation(at_desk))


@contextlib.contextmanager
def asking(desk: Desk, doing: str = "Reading the books") -> Iterator[None]:
    """A spinner, and then the reasons to doubt the answer."""
    with never_freed(), terminal(stderr=True).status(doing):
        yield
    for warning in desk.conditions.warnings:
        tell(f"Warning: {printable(warning)}")


def show(desk: Desk, answer: T, as_json: bool, for_people: Callable[[T, str], None]) -> None:
    """`for_people` is given the figures' age, for its first line."""
    if as_json:
        print_json(answer)
        tell_age(desk)
    else:
        for_people(answer, desk.conditions.age)


def tell_age(desk: Desk) -> None:
    if desk.conditions.age:
        tell(desk.conditions.age)


def exit_on(fail_on: Collection[str], desk: Desk) -> None:
    exit_if_found(fail_on, {name: name in desk.conditions.found for name in fail_on})
    for name, reason in desk.conditions.untested.items():
        require_tested(fail_on, name, reason)


def _desk_of(installation: Installation, folders: Sequence[Path]) -> Desk:
    if folders:
        return Desk.open(*folders)
    return Desk.connect(installation.redis, installation.prefix, installation.kafka, installation.security)
