"""Refuses a flag that takes one value and was given several, of which click would keep the last in silence."""

import contextlib
import copy

import click


def refuse_repeated_flags(command: click.Command, arguments: list[str], parent: click.Context) -> None:
    """No value is named, since one may be a password."""
    single = [each for each in command.params if isinstance(each, click.Option) and not (each.multiple or each.is_flag)]
    gathering = copy.copy(command)
    gathering.params = [click.Option([*each.opts, str(each.name)], multiple=True) for each in single]
    gathering.params += [each for each in command.params if each not in single]
    context = click.Context(gathering, parent, resilient_parsing=True)
    values: dict[str, object] = {}
    rest: list[str] = []
    # A mistake is for the command's own parsing to report.
    with contextlib.suppress(click.UsageError):
        values, rest, _ = gathering.make_parser(context).parse_args(list(arguments))
    for option in single:
        if isinstance(given := values.get(str(option.name)), list) and len(set(given)) > 1:
            raise click.UsageError(f"{max(option.opts, key=len)} takes one value, and was given {len(set(given))}.")
    if isinstance(command, click.Group) and rest and (below := command.get_command(context, rest[0])):
        refuse_repeated_flags(below, rest[1:], context)
