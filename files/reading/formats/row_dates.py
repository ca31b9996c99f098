"""A row's date: from its column or its time or, in a table with neither, from the layout or from --date."""

from collections.abc import Callable

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.price_layouts import MCX_JSON, date_of_layout, layout_of
from slabwatch.files.reading.tables.dates import dates_meant
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import shown

DateReader = Callable[[Row], str]


def date_by_time(table: Table) -> None:
    """Let a time that includes the day serve a table with no date."""
    if not table.has("date") and any(dates_meant(row.text("time")) for row in table.first_rows()):
        table.stand_in("date", "time")


def is_dated(table: Table, context: Context) -> bool:
    return table.has("date") or context.options.date is not None or date_of_layout(table) is not None


def date_reader(table: Table, context: Context) -> DateReader:
    if table.has("date"):
        table.conventions.usually_month_first = layout_of(table) is MCX_JSON
        return table.remembering(["date", "second_date"], _checked_date)
    date, source = date_of_layout(table) or (context.options.date, "--date")
    context.findings.how["date"] = f"{date}, from {source}"
    text = str(date)
    return lambda _: text


def _checked_date(row: Row) -> str:
    date, second = row.date("date"), row.text("second_date")
    if (meant := dates_meant(second)) and date not in meant:
        raise row.error(
            "date",
            f"it gives {date}, but the column {row.table.heading('second_date')} has {shown(second)}. "
            "A spreadsheet may have swapped the day and the month: use the original file",
        )
    return date.isoformat()
