"""`slabwatch rules`: show, check, compare, import and apply rulebooks."""

import asyncio
import datetime as dt
from pathlib import Path

import click

from slabwatch.cli.circulars import confirm_option, import_circular
from slabwatch.cli.options.common import DATE, EXISTING, json_option
from slabwatch.cli.options.settings import setting, with_installation
from slabwatch.cli.printing.output import print_json, print_steps, tell
from slabwatch.cli.printing.rules_tables import print_version
from slabwatch.desk.answers import changes_step
from slabwatch.files.listed_sizes import ListComparison
from slabwatch.files.reading.formats.contract_lists import listed_sizes
from slabwatch.margin.calendar import IST
from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.differences import differences
from slabwatch.margin.loading.limit_rules import limits_table
from slabwatch.margin.loading.toml_tables import rulebook_table, version_table
from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.succession import refiled
from slabwatch.margin.surprises import require_none, unconfirmed
from slabwatch.margin.terms import version_on
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.settings import Installation


@click.group(short_help="Show, check, compare, import and apply rulebooks.")
def rules() -> None:
    """\b
    Example: slabwatch rules show mcxccl --on 2026-06-15

    Show, check, compare, import and apply rulebooks. A rulebook is mcxccl, nccl or mccil, one version such as
    mcxccl@2026-05-15, or a TOML file.
    """


rules.add_command(import_circular)


@rules.command(short_help="Print the rules in force on a day.")
@click.argument("spec", metavar="[RULES]", required=False)
@setting("--rules", help="The rulebook, where no argument names one.")
@click.option("--on", type=DATE, metavar="DATE", help="The day in force. Default: today.")
@json_option
@with_installation
def show(installation: Installation, spec: str | None, rules: str | None, on: dt.date | None, as_json: bool) -> None:
    """\b
    Example: slabwatch rules show nccl --on 2026-07-01

    Print the slabs, thresholds, position limits, readings and products in force. With no rulebook named, those of
    the running installation.
    """
    named = spec or rules
    rulebook = load_rulebook(named) if named else _recorded_to_show(installation)
    day = on or dt.datetime.now(IST).date()
    version = version_on(rulebook, day)
    if day < version.effective and not rulebook.pinned:
        raise SlabwatchError(f"{rulebook.name} covers nothing on {day}: its first version is from {version.effective}.")
    if not as_json:
        print_version(rulebook, version, day)
        return
    about = {"rulebook": f"{rulebook.name}@{version.effective}", "on": day, "version": version_table(rulebook, version)}
    in_force = limits_table(rulebook, limits) if (limits := limits_on(rulebook, day)) else None
    print_json(about | rulebook_table(rulebook) | {"versions": _dates(rulebook), "limits": in_force})


@rules.command(short_help="Validate a rulebook.")
@click.argument("file")
@click.option(
    "--against",
    multiple=True,
    type=EXISTING,
    metavar="MASTER",
    help="A broker's contract list, to compare the products and lot sizes with.",
)
@confirm_option
@json_option
def check(file: str, against: tuple[Path, ...], confirm: tuple[str, ...], as_json: bool) -> None:
    """\b
    Example: slabwatch rules check june.toml

    Validate a rulebook. A threshold that moves by over three times, or a commodity that drops out, must be confirmed.
    With --against, also name each symbol that it lacks and each size that differs, and print the TOML that would mend
    it. The exit status is 1 if it has a fault, or if anything differs.
    """
    try:
        rulebook = load_rulebook(file)
        require_none(unconfirmed(rulebook, confirm))
    except SlabwatchError as error:
        if as_json:
            print_json({"valid": False, "error": str(error)})
        raise
    about = {"valid": True, "name": rulebook.name, "family": rulebook.family, "versions": _dates(rulebook)}
    if against:
        listed = {size for path in against for size in listed_sizes(path, rulebook)}
        _report_comparison(ListComparison(rulebook, file, listed), about, as_json)
    elif as_json:
        print_json(about)
    else:
        click.echo(f"{file} is valid: {rulebook.name}, with versions effective {', '.join(_dates(rulebook))}.")


@rules.command(short_help="List what changes between two rulebooks.")
@click.argument("before", metavar="A")
@click.argument("after", metavar="B")
@json_option
def diff(before: str, after: str, as_json: bool) -> None:
    """\b
    Example: slabwatch rules diff mcxccl june.toml

    List what changes from rulebook A to rulebook B, and from which date.
    """
    _print_differences(load_rulebook(before), load_rulebook(after), as_json)


@rules.command(short_help="Put a rulebook into the running installation.")
@click.argument("file")
@confirm_option
@json_option
@with_installation
def apply(installation: Installation, file: str, confirm: tuple[str, ...], as_json: bool) -> None:
    """\b
    Example: slabwatch rules apply june.toml

    Put a rulebook into the running installation, with no restart, and list what it changes. A closed day's final
    stays as it is until `slabwatch close DATE --revise`.
    """
    rulebook = load_rulebook(file)
    # Imported here because Kafka's client is slow to load, and the other commands need no servers.
    from slabwatch.streams.client.admin import apply_rules

    before = _recorded(installation)
    in_force = unconfirmed(before)
    require_none([each for each in unconfirmed(rulebook, confirm) if each not in in_force])
    asyncio.run(apply_rules(installation, rulebook))
    _print_differences(before, rulebook, as_json)
    tell(f"The rules of {installation.prefix} are now {rulebook.name}.")
    if moved := sorted(refiled(before, rulebook) & rulebook.products.keys()):
        tell(f"Send the quotes of {', '.join(moved)} again: those kept under the old commodity are dropped.")


def _report_comparison(found: ListComparison, about: dict[str, object], as_json: bool) -> None:
    if as_json:
        findings = {"unknown": found.unknown, "differences": found.differences, "toml": found.toml}
        print_json(about | {"agrees": found.toml is None, "compared": len(found.symbols), **findings})
    elif found.toml is None:
        click.echo(f"{about['name']} agrees with the contract list: {counted(len(found.symbols), 'symbol')} compared.")
    else:
        click.echo(found.toml, nl=False)
    if found.toml is not None:
        raise SlabwatchError(
            f"{about['name']} lacks {counted(len(found.unknown), 'symbol')} of the contract list, and differs in "
            f"{counted(len(found.differences), 'size')}. Check the TOML that is printed, and save it as your rulebook."
        )


def _recorded(installation: Installation) -> Rulebook:
    from slabwatch.streams.client.admin import recorded_setup

    return asyncio.run(recorded_setup(installation)).rulebook


def _recorded_to_show(installation: Installation) -> Rulebook:
    try:
        return _recorded(installation)
    except SlabwatchError as error:
        advice = "To see a rulebook with no servers, name it: slabwatch rules show mcxccl"
        raise SlabwatchError(f"{error}\n{advice}") from None


def _dates(rulebook: Rulebook) -> list[str]:
    return [str(version.effective) for version in rulebook.versions]


def _print_differences(before: Rulebook, after: Rulebook, as_json: bool) -> None:
    changes = differences(before, after)
    if as_json:
        print_json({"before": before.name, "after": after.name, "changes": changes})
    else:
        print_steps([changes_step(before, after, changes)])
