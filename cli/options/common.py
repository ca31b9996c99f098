"""The kinds of value, and the single flags, that several commands take."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.groups import Options
from slabwatch.files.reading.tables.dates import parse_moment


class _Date(click.ParamType):
    """A date in any form that a table may have, with the day before the month."""

    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        try:
            return parse_moment(value.strip()).date()
        except ValueError as error:
            self.fail(str(error), param, ctx)


DATE = _Date()
EXISTING = click.Path(exists=True, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
ANY_FILE = click.Path(dir_okay=False, path_type=Path)
ANY_FOLDER = click.Path(file_okay=False, path_type=Path)
MARKET_OI = click.Choice(["book", "feed"])

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
_A_FOLDER, _INSTEAD = "A folder that `run` or `close` wrote", ", in place of a running installation"


def folder_option(text: str = f"{_A_FOLDER}{_INSTEAD}.") -> Options:
    return click.option("--from", "folder", metavar="DIR", type=FOLDER, help=text)


def folders_option(required: bool = False) -> Options:
    """For a firm that clears on several exchanges."""
    text = f"{_A_FOLDER}{'' if required else _INSTEAD}. Give it once for each exchange."
    return click.option(
        "--from", "folders", metavar="DIR", type=FOLDER, multiple=True, required=required, callback=_distinct, help=text
    )


def _distinct(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> list[Path]:
    return [path for at, path in enumerate(paths) if not any(map(path.samefile, paths[:at]))]
