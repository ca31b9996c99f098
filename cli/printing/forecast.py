"""A forecast for people: the peak first, then each day's blocks, and why they change."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import click

from slabwatch.cli.printing.changes import BLOCK_HEADINGS, block_cells
from slabwatch.cli.printing.limit_uses import print_uses
from slabwatch.cli.printing.output import print_each, print_headline, print_table, printable
from slabwatch.desk.answers import FirmForecast, Forecast, ForecastDay, change_in_words
from slabwatch.schemas.numbers import rupees

_HEADINGS = ["Close", "Blocked on", *BLOCK_HEADINGS, "Note"]


def print_forecast(answer: Forecast | FirmForecast, age: str) -> None:
    print_headline(answer.headline, age, bold=True)
    print_each("Provisional", answer.provisional)
    if isinstance(answer, FirmForecast):
        for folder in answer.folders:
            _print_blocks(f"{folder.exchange} ({folder.folder})", folder.days)
    _print_blocks("The firm's total" if isinstance(answer, FirmForecast) else "Blocks", answer.days)
    for day in answer.days:
        if day.causes or day.changes:
            click.secho(f"\n{day.date}: {change_in_words(day)}", bold=True)
            for cause in day.causes:
                click.echo(f"  {printable(cause)}")
    _print_breaches(answer.days)
    click.secho("\nAssumptions", bold=True)
    for number, assumption in enumerate(answer.assumptions, 1):
        click.echo(f"  {number}. {assumption}")
    print_each("Note", answer.notes)


def _print_breaches(days: Sequence[ForecastDay]) -> None:
    if days and days[0].breaches:
        print_uses(f"Over a position limit on {days[0].date}", days[0].breaches)
    for day in days:
        if day.new_breaches:
            click.secho(f"\n{day.date}: position limits", bold=True)
            for sentence in day.new_breaches:
                click.echo(f"  {printable(sentence)}")


def _print_blocks(title: str, days: Sequence[ForecastDay]) -> None:
    print_table(title, _HEADINGS, ([day.date, day.applies_to, *cells] for day in days for cells in _rows(day)))


def _rows(day: ForecastDay) -> Iterator[list[str]]:
    blocks = {block.cm: block for block in day.blocks}
    for cm in sorted({*blocks, *day.unknown_blocks}):
        cells = block_cells(blocks[cm]) if cm in blocks else [cm, "unknown", "", ""]
        yield [*cells, day.doubt_for(cm)]
    if len(blocks) > 1:
        yield ["all", rupees(day.amount), "", rupees(day.shortfall) if day.shortfall else "", ""]
    if not Decimal(day.amount) and not day.unknown_blocks:
        yield ["", "unknown" if day.unknown else rupees(day.amount), "", "", day.doubt_for(None)]
