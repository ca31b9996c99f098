"""Writes the reference of commands from their `--help`, and the table of checks. Run it with `make reference`."""

import re
from collections.abc import Iterator
from pathlib import Path

import click

from slabwatch.cli.audiences import COMMANDS_BY_AUDIENCE
from slabwatch.cli.main import main
from slabwatch.engine.checks.catalog import CHECKS

_COMMANDS = Path(__file__).parent / "reference" / "commands.md"
_CHECKS = _COMMANDS.with_name("checks.md")
_TABLE = re.compile(r"(?<=catalog\.py\. -->\n).*(?=<!-- End)", re.DOTALL)
_WIDTH = 110
_INTRODUCTION = """\
# Commands

<!-- Written by `make reference`. To change it, change a command's help. -->

This is the `--help` of every command. [Settings and exit statuses](settings.md) has what they share.
"""


def pages() -> dict[Path, str]:
    return {_COMMANDS: _commands_page(), _CHECKS: _TABLE.sub(_checks_table(), _CHECKS.read_text(encoding="utf-8"))}


def _checks_table() -> str:
    rows = (
        f"| {f'`{check.cause}`' if check.cause else ''} | `{check.name}`{', marks' if check.marks else ''} "
        f"| {check.sentence} | {check.remedy} |\n"
        for check in CHECKS
    )
    return f"\n| Cause | Check | What it finds | Remedy |\n|---|---|---|---|\n{''.join(rows)}\n"


def _commands_page() -> str:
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
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
