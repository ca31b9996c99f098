"""Writes the reference of commands from their `--help`. Run it with `make reference`."""

from collections.abc import Iterator
from pathlib import Path

import click

from slabwatch.cli.audiences import COMMANDS_BY_AUDIENCE
from slabwatch.cli.main import main

PAGE = Path(__file__).parent / "reference" / "commands.md"
_WIDTH = 110
_INTRODUCTION = """\
# Commands

<!-- Written by `make reference`. To change it, change a command's help. -->

This is the `--help` of every command. [Settings and exit statuses](settings.md) has what they share.
"""


def page() -> str:
    root = main.make_context("slabwatch", [], terminal_width=_WIDTH, resilient_parsing=True)
    contents, sections = [], []
    for audience, names in COMMANDS_BY_AUDIENCE.items():
        contents.append(f"- {audience}: " + ", ".join(f"[`{name}`](#{name})" for name in names) + "\n")
        sections.append(f"## {audience}\n")
        for name in names:
            sections.extend(_sections(main, name, root))
    return "\n".join([_INTRODUCTION, "".join(contents), *sections])


def _sections(group: click.Group, name: str, parent: click.Context) -> Iterator[str]:
    """A command's help, and then that of its subcommands."""
    command = group.get_command(parent, name)
    assert command is not None
    context = click.Context(command, parent, name)
    yield f"### {context.command_path.removeprefix('slabwatch ')}\n\n```text\n{context.get_help()}\n```\n"
    if isinstance(command, click.Group):
        for subcommand in command.list_commands(context):
            yield from _sections(command, subcommand, context)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
