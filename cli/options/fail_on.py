"""`--fail-on`: an exit status by which a scheduler can tell that a result needs somebody's attention."""

from collections.abc import Collection, Mapping

import click

from slabwatch.cli.options.groups import Options
from slabwatch.cli.printing.output import tell
from slabwatch.schemas.errors import SlabwatchError

_EXIT_STATUS = 3


def fail_on_option(*conditions: str) -> Options:
    return click.option(
        "--fail-on",
        multiple=True,
        type=click.Choice(conditions),
        help=f"Do the work as usual, and then exit with {_EXIT_STATUS} if there is one. May be repeated.",
    )


def exit_if_found(wanted: Collection[str], found: Mapping[str, object]) -> None:
    """`found` has something true for each condition that holds."""
    if failed := [condition for condition, holds in found.items() if holds and condition in wanted]:
        tell(f"The exit status is {_EXIT_STATUS}, for --fail-on {', '.join(failed)}.")
        raise SystemExit(_EXIT_STATUS)


def require_tested(wanted: Collection[str], condition: str, lack: str) -> None:
    """A scheduler must not take "nothing was tested" for "nothing is wrong"."""
    if condition in wanted:
        raise SlabwatchError(f"--fail-on {condition} tested nothing: {lack}.")
