"""`--fail-on`: an exit status by which a scheduler can tell that a result needs somebody's attention."""

from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal

import click

from slabwatch.cli.options.settings import Command
from slabwatch.cli.printing.output import tell
from slabwatch.schemas.journal import STANDING_WARNINGS

_EXIT_STATUS = 3
_UNREVISED = "unrevised"


def fail_on_option(*conditions: str) -> Callable[[Command], Command]:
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


def is_short(shortfalls: Iterable[str | None]) -> bool:
    return any(Decimal(shortfall or 0) for shortfall in shortfalls)


def is_unrevised(warnings: Iterable[str]) -> bool:
    return any(warning.partition(":")[0] == _UNREVISED for warning in warnings)


def needs_attention(warnings: Iterable[str]) -> bool:
    return any(warning.partition(":")[0] not in STANDING_WARNINGS for warning in warnings)
