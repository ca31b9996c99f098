"""Dates on the command line."""

import contextlib
import datetime as dt
from typing import Any

import click

from slabwatch.files.reading.tables.dates import parse_moment


class DateParameter(click.ParamType):
    """A date in any form that a table may have, with the day before the month."""

    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        try:
            return parse_moment(value.strip()).date()
        except ValueError as error:
            self.fail(str(error), param, ctx)


class AnyYearParameter(DateParameter):
    """For a command that says for itself what is wrong with a far-off date, with an exit status of its own."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        with contextlib.suppress(ValueError):
            return dt.datetime.strptime(value, "%Y-%m-%d").date()
        return super().convert(value, param, ctx)
