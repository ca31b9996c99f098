"""What the desk's commands share: their flags, where the figures come from, and how an answer is shown."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import click

from slabwatch.cli.options.common import DATE, folder_option, folders_option
from slabwatch.cli.options.fail_on import exit_if_found, require_tested
from slabwatch.cli.options.groups import Flags, Options, combined, gathered
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import print_json, printable, progress, tell
from slabwatch.cli.process import never_freed
from slabwatch.desk import Desk

T = TypeVar("T")

date_option = click.option("--date", type=DATE, help="A closed day, in place of the newest figures.")
revision_option = click.option(
    "--revision",
    type=click.IntRange(1),
    metavar="N",
    help="That revision of the day as it was issued, in place of the latest.",
)
cm_option = click.option("--cm", metavar="CODE", help="The clearing member.")
tm_option = click.option("--tm", metavar="CODE", help="The trading member.")
member_options = combined(
    click.option("--member", metavar="CODE", help="A clearing or trading member, with its clients."),
    cm_option,
    tm_option,
)
commodity_option = click.option("--commodity", metavar="NAME", help="One commodity, or any of its symbols.")


def csv_option(text: str = "Print CSV, for a spreadsheet.") -> Options:
    return click.option("--csv", "as_csv", is_flag=True, help=text)


@dataclass(frozen=True)
class Inquiry:
    """A desk, and whichever of --json, --csv and --fail-on the command has."""

    desk: Desk
    as_json: bool
    as_csv: bool
    fail_on: tuple[str, ...]

    @contextlib.contextmanager
    def asking(self, doing: str = "Reading the books") -> Iterator[Desk]:
        """A spinner, and then the reasons to doubt the answer."""
        with never_freed(), progress(doing):
            yield self.desk
        for warning in self.desk.conditions.warnings:
            tell(f"Warning: {printable(warning)}")

    def show(self, answer: T, for_people: Callable[[T, str], None], csv: Callable[[T], bytes] | None = None) -> None:
        """And then exit as --fail-on says. `for_people` is given the figures' age, for its first line."""
        age = self.desk.conditions.age
        if self.as_json:
            print_json(answer)
        elif self.as_csv and csv:
            click.echo(csv(answer), nl=False)
        else:
            for_people(answer, age)
        if age and (self.as_json or self.as_csv):
            tell(age)
        self.exit_if_found()

    def exit_if_found(self) -> None:
        exit_if_found(self.fail_on, {name: name in self.desk.conditions.found for name in self.fail_on})
        for name, reason in self.desk.conditions.untested.items():
            require_tested(self.fail_on, name, reason)


def _inquiry(flags: Flags) -> Inquiry:
    as_json, as_csv, servers = flags.pop("as_json"), flags.pop("as_csv", False), flags.pop("installation")
    if as_csv and as_json:
        raise click.UsageError("Give --csv or --json, and not both.")
    folders = [folder] if (folder := flags.pop("folder", None)) else flags.pop("folders", [])
    if folders:
        desk = Desk.open(*folders)
    else:
        desk = Desk.connect(servers.redis, servers.prefix, servers.kafka, servers.security)
    return Inquiry(click.get_current_context().with_resource(desk), as_json, as_csv, flags.pop("fail_on", ()))


with_desk = gathered("inquiry", _inquiry, folder_option(), with_installation)
with_firms_desk = gathered("inquiry", _inquiry, folders_option(), with_installation)
