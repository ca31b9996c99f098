"""A forecast as a CSV file or a workbook, for treasury."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal

from slabwatch.desk.forecast.days import ForecastDay
from slabwatch.desk.forecast.firm import FirmForecast
from slabwatch.desk.forecast.headline import headline
from slabwatch.desk.forecast.report import Forecast
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.files.reports.csv_reports import as_csv, as_text

Cell = str | int | Decimal | dt.date | None
_FIELDS = ("date", "applies_to", "exchange", "cm", "amount", "collateral", "shortfall", "doubt", "causes")
_DAY = ("Close", "Blocked on", "Exchange")
_BLOCKS = (*_DAY, "Clearing member", "Block (Rs)", "Collateral (Rs)", "Shortfall (Rs)", "Doubt")
_TOTALS = ("Close", "Blocked on", "Block (Rs)", "Change (Rs)", "Shortfall (Rs)", "Doubt", "Why")
_CHARGES = (*_DAY, "Commodity", "Level", "CM", "TM", "Client Code", "Slab", "Amount (Rs)")


def forecast_csv(answer: Forecast | FirmForecast) -> bytes:
    """A row for each day, exchange and clearing member, so that a day's amounts add up to the firm's."""
    rows = [
        [*map(_csv_cell, row), as_text(" ".join(day.causes))]
        for exchange, day in _days(answer)
        for row in _block_rows(exchange, day)
    ]
    return as_csv([_FIELDS, *rows])


def forecast_workbook(answer: Forecast | FirmForecast) -> bytes:
    from slabwatch.files.reports.sheets import TableSheet, tables_workbook  # XlsxWriter is slow to import.

    days = _days(answer)
    blocks = [row for exchange, day in days for row in _block_rows(exchange, day)]
    charges = [row for exchange, day in days for row in _charge_rows(exchange, day)]
    kinds = {"Assumption": answer.assumptions, "Provisional": answer.provisional, "Note": answer.notes}
    remarks = [(kind, text) for kind, texts in kinds.items() for text in texts]
    nobody_trades = "A forecast, and not a statement. Nobody is taken to trade: see the sheet Assumptions."
    sheets = [
        TableSheet("Forecast", "Concentration margin ahead", headline(answer.days), _TOTALS, _totals(answer.days)),
        TableSheet("Blocks", "Each clearing member's block", nobody_trades, _BLOCKS, blocks),
        TableSheet("Charges", "The charges that make up the blocks", nobody_trades, _CHARGES, charges),
        TableSheet("Assumptions", "What the forecast rests on", "", ("Kind", "Text"), remarks),
    ]
    return tables_workbook(sheets, min(day.date for _, day in days))


def _days(answer: Forecast | FirmForecast) -> list[tuple[str, ForecastDay]]:
    parts: Sequence[Forecast] = answer.folders if isinstance(answer, FirmForecast) else [answer]
    dates = sorted({day.date for part in parts for day in part.days})
    return [(part.exchange, day) for date in dates for part in parts for day in part.days if day.date == date]


def _totals(days: Sequence[ForecastDay]) -> list[list[Cell]]:
    return [
        [
            day.date,
            day.applies_to,
            None if day.unknown and not Decimal(day.amount) else Decimal(day.amount),
            None if day.unknown else Decimal(day.amount) - Decimal(day.previous_amount),
            _figure(day.shortfall) if day.blocks or day.unknown else Decimal(0),
            day.doubt_for(None),
            "\n".join(day.causes),
        ]
        for day in days
    ]


def _block_rows(exchange: str, day: ForecastDay) -> Iterator[list[Cell]]:
    blocks = {block.cm: (block.amount, block.collateral, block.shortfall) for block in day.blocks}
    for cm in sorted({*blocks, *day.unknown_blocks}):
        yield [day.date, day.applies_to, exchange, cm, *map(_figure, blocks.get(cm, [None] * 3)), day.doubt_for(cm)]
    if not blocks and not day.unknown_blocks:
        yield [day.date, day.applies_to, exchange, "", Decimal(day.amount), "", "", day.doubt_for(None)]


def _charge_rows(exchange: str, day: ForecastDay) -> Iterator[list[Cell]]:
    for each in day.charges:
        who = LEVEL_WORDS[each.level], each.cm, each.tm or "", each.client or ""
        yield [day.date, day.applies_to, exchange, each.commodity, *who, each.slab, Decimal(each.amount)]


def _figure(amount: str | None) -> Cell:
    return None if amount is None else Decimal(amount)


def _csv_cell(cell: Cell) -> str:
    return "" if cell is None else as_text(cell) if isinstance(cell, str) else str(cell)
