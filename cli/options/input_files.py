"""The flags for reading files, which `run`, `send` and `inspect` share."""

from typing import Any

import click
import msgspec

from slabwatch.cli.options.common import DATE, EXISTING
from slabwatch.cli.options.groups import Flags, Options, combined, gathered, take
from slabwatch.cli.options.settings import setting
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.formats.layouts import FIELDS
from slabwatch.files.reading.tables.headings import heading_key
from slabwatch.margin.loading.entries import did_you_mean
from slabwatch.schemas.layouts import Layout

_COUNTED_IN = click.Choice(["lots", "units"], case_sensitive=False)
_PREFIX = "read_"


def accept_option(*more_causes: str) -> Options:
    return click.option(
        "--accept",
        multiple=True,
        type=click.Choice([*CAUSES, *more_causes]),
        help="Close in spite of this cause. The final records it.",
    )


class _NamedColumn(click.ParamType):
    name = "column"
    # A heading may have spaces, at which a variable's values would otherwise be split.
    envvar_list_splitter = ";"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, str]:
        heading, _, name = str(value).rpartition("=")
        if not heading_key(heading):
            self.fail(f"expected a heading and a field, as in 'Party Code=client', found {value!r}", param, ctx)
        return heading.strip(), _field_named(name)


class _Layout(click.ParamType):
    """One table of the settings file, which hands it on as JSON."""

    name = "layout"
    envvar_list_splitter = "\n"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Layout:
        try:
            layout = msgspec.json.decode(value, type=Layout)
        except msgspec.DecodeError as error:
            self.fail(f"a [[read_layout]] of the settings file is wrong: {error}", param, ctx)
        columns = {heading: _field_named(name) for heading, name in layout.columns.items()}
        codes = {_field_named(name): meanings for name, meanings in layout.codes.items()}
        return msgspec.structs.replace(layout, columns=columns, codes=codes)


def _field_named(name: str) -> str:
    field = "_".join(name.lower().replace("-", " ").split())
    if field not in FIELDS:
        advice = f"{did_you_mean(field, FIELDS)} Expected one of {', '.join(FIELDS)}."
        raise click.BadParameter(f"there is no field {name!r}.{advice}")
    return field


def _setting(flag: str, **options: Any) -> Options:
    """Its name in the settings file starts with read_, so that it never filters `top` or `reconcile`."""
    return setting(flag, _PREFIX + flag.removeprefix("--").replace("-", "_"), **options)


def _read_options(flags: Flags) -> ReadOptions:
    read = take(flags, _PREFIX)
    read["columns"], read["layouts"] = read.pop("column"), read.pop("layout")
    return ReadOptions(opening=flags.pop("opening"), date=flags.pop("date"), **read)


with_read_options = gathered(
    "options",
    _read_options,
    _setting("--cm", metavar="CODE", help="The clearing member, where a file has none."),
    _setting("--tm", metavar="CODE", help="The trading member, where a file has none."),
    _setting("--client", metavar="CODE", help="The client, where a file has none."),
    _setting("--quantity", type=_COUNTED_IN, help="What a quantity is counted in, where a table does not say."),
    _setting("--oi-quantity", type=_COUNTED_IN, help="What open interest is counted in, where a table does not say."),
    _setting("--column", multiple=True, type=_NamedColumn(), metavar="HEADING=FIELD", help="Name an unknown heading."),
    _setting("--layout", multiple=True, type=_Layout(), hidden=True),
    _setting(
        "--fix-id", type=click.IntRange(min=1), metavar="TAG", help="The tag that identifies a fill in a FIX log."
    ),
    click.option("--opening", multiple=True, type=EXISTING, help="A day's closing positions, to open the next day."),
    _setting("--partial", is_flag=True, help="Position tables do not list all that their members hold."),
    _setting("--settlement-prices", is_flag=True, help="Take a UDiFF bhavcopy's settlement prices as closing."),
    click.option("--date", type=DATE, help="Take only this day's rows, and date a table that has none."),
)


def with_files(required: bool = False) -> Options:
    return combined(click.argument("files", nargs=-1, required=required, type=EXISTING), with_read_options)
