"""Dates on the command line."""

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
