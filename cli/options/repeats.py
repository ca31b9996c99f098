"""Warns of a flag that takes one value and was given several, of which click keeps the last in silence."""

import contextlib
from collections import Counter
from collections.abc import Iterator

import click


def repeated_flags(command: click.Command, arguments: list[str], parent: click.Context) -> Iterator[str]:
    """No value is named, since one may be a password."""
    context = click.Context(command, parent, resilient_parsing=True)
    rest: list[str] = []
    given: list[click.Parameter] = []
    # A mistake is for the command's own parsing to report.
    with contextlib.suppress(click.UsageError):
        _, rest, given = command.make_parser(context).parse_args(list(arguments))
    for option, times in Counter(given).items():
        if times > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag or option.count):
            yield f"{max(option.opts, key=len)} was given {times} times, but takes one value. Only the last counts."
    if isinstance(command, click.Group) and rest and (below := command.get_command(context, rest[0])):
        yield from repeated_flags(below, rest[1:], context)
