"""`slabwatch inspect`: show how files would be read."""

import functools
from pathlib import Path

import click

from slabwatch.cli.options.common import FOLDER, json_option
from slabwatch.cli.options.input_files import with_files
from slabwatch.cli.options.settings import config_option, setting
from slabwatch.cli.printing.inspected import print_inspected
from slabwatch.cli.printing.output import print_json, progress, tell
from slabwatch.cli.process import never_freed
from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.containers.sources import files_at
from slabwatch.files.reading.formats.expiries import KnownExpiries
from slabwatch.files.reading.inspection import Inspection, likeliest_rulebook
from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.sources import SHIPPED
from slabwatch.record.expiries import folder_expiries
from slabwatch.record.folder import Folder
from slabwatch.record.rules import chosen_rules
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.record import StandingRecord


@click.command(short_help="Show how files would be read, and change nothing.")
@with_files(required=True)
@config_option
@setting("--rules", help="The rulebook to read under. Default: the shipped one whose products the files name.")
@click.option("--from", "origin", type=FOLDER, help="A folder that `run` keeps, whose rules and expiries to use.")
@json_option
@never_freed()
def inspect(
    files: tuple[Path, ...], options: ReadOptions, rules: str | None, origin: Path | None, as_json: bool
) -> None:
    """\b
    Example: slabwatch inspect examples/broker/2026-12-21

    Show what each of FILES is taken for, which column becomes which field, the unit of its quantities, its dates and
    its first rows, with a layout to start from. It takes the flags of `run`. The exit status is 1 if a file
    would be refused.
    """
    paths, folder = (*files, *options.opening), Folder(origin) if origin else None
    # The same files twice over, so that a workbook is read once.
    find = functools.cache(lambda path: list(files_at(path)))
    if folder is not None:
        _, rulebook = chosen_rules(folder, rules)
    elif rules:
        rulebook = load_rulebook(rules)
    else:
        with progress("Opening"):
            rulebook = likeliest_rulebook(paths, find, list(map(load_rulebook, SHIPPED)))
    if not rules:
        tell(f"Reading under the rules {rulebook.name}. Name others with --rules.")
    expiries = folder_expiries(folder) if folder else KnownExpiries()
    kept = folder.standing_record() if folder else StandingRecord()
    with progress("Reading"):
        inspected = Inspection(rulebook, options, expiries, kept).of(paths, find)
    if as_json:
        print_json({"rules": rulebook.name, "files": inspected})
    else:
        for found in inspected:
            print_inspected(found)
    if refused := len([found for found in inspected if found.outcome == "refused"]):
        raise SlabwatchError(f"{counted(refused, 'file')} would be refused.")
