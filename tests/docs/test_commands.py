"""The reference of commands, and the commands that the other pages name."""

import re
import runpy

from slabwatch.cli.audiences import COMMANDS, COMMANDS_BY_AUDIENCE
from support.desk import invoke
from support.manual import PAGES, text_of
from support.places import ROOT


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs/generate.py"))
    for path, text in generator["pages"]().items():
        assert text_of(path) == text, "run: make reference"


def test_help_lists_every_command_once_under_those_who_need_it():
    sections = re.findall(r"^(For .*):\n((?:  .*\n)+)", invoke("--help").stdout, re.MULTILINE)
    listed = {audience: tuple(re.findall(r"^  (\S+)", rows, re.MULTILINE)) for audience, rows in sections}
    assert listed == COMMANDS_BY_AUDIENCE
    modules = [path.stem.replace("_", "-") for path in (ROOT / "cli/commands").glob("[a-z]*.py")]
    assert sorted(COMMANDS) == sorted(modules)


def test_the_pages_name_only_commands_and_flags_that_exist():
    usages = {
        (page.name, *usage)
        for page in PAGES
        for usage in re.findall(r"(?:`|^|^\$ )slabwatch ((?:rules )?[a-z][a-z-]*)([^`\n]*)(?=`|$)", code_of(page), re.M)
    }
    helps = {command: invoke(*command.split(), "--help").stdout for command in {usage[1] for usage in usages}}
    unknown = [
        (page, command, flag)
        for page, command, rest in usages
        for flag in re.findall(r" (--[a-z-]+)", rest)
        if not re.search(rf"{flag}(?![a-z-])", helps[command])
    ]
    assert len(usages) > 50
    assert unknown == []


def code_of(page):
    """Without the prose, where a sentence may start with the project's name."""
    return "\n".join(re.findall(r"```.*?```|`[^`]+`", text_of(page), re.DOTALL))
