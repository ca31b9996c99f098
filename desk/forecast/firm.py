"""The forecasts of several exchanges, added up for the firm."""

import datetime as dt
from collections.abc import Mapping, Sequence

from msgspec import Struct, structs

from slabwatch.desk.amounts import known_total, total_of
from slabwatch.desk.forecast.days import ForecastDay
from slabwatch.desk.forecast.headline import headline
from slabwatch.desk.forecast.report import Forecast
from slabwatch.margin.blocks import FundedBlock
from slabwatch.schemas.numbers import ZERO, money


class FolderForecast(Forecast, frozen=True):
    folder: str


class FirmForecast(Struct, frozen=True):
    """`days` has the sums. On a day that an exchange does not close, its block stands from its close before.

    Collateral at one clearing corporation covers no block at another, so a shortfall is the sum of the folders'.
    """

    days: list[ForecastDay]
    folders: list[FolderForecast]
    assumptions: list[str]
    notes: list[str]
    provisional: list[str]
    headline: str


def firm_forecast(forecasts: Mapping[str, Forecast]) -> FirmForecast:
    """By folder. The sums cover only the days for which every folder has a figure."""
    folders = [FolderForecast(**structs.asdict(each), folder=folder) for folder, each in forecasts.items()]
    first = max((each.last_close or each.days[0]).date for each in folders)
    last = min(each.days[-1].date for each in folders)
    dates = sorted({day.date for each in folders for day in each.days if first <= day.date <= last})
    notes = [f"{each.folder}: {note}" for each in folders for note in each.notes]
    if behind := [each.folder for each in folders if each.days[0].date < first]:
        notes.append(f"The total cannot start before {first}, though the forecast of {', '.join(behind)} does.")
    days = [_sum_on(date, [_standing_on(date, each) for each in folders]) for date in dates]
    return FirmForecast(
        days=days,
        headline=headline(days),
        folders=folders,
        assumptions=[" ".join(dict.fromkeys(each)) for each in zip(*(f.assumptions for f in folders), strict=True)],
        notes=notes,
        provisional=sorted({reason for each in folders for reason in each.provisional}),
    )


def _standing_on(date: dt.date, forecast: Forecast) -> ForecastDay:
    day = next(day for day in (*reversed(forecast.days), forecast.last_close) if day and day.date <= date)
    if day.date == date:
        return day
    return structs.replace(day, previous_amount=day.amount, changes=[], causes=[], new_breaches=[])


def _sum_on(date: dt.date, days: Sequence[ForecastDay]) -> ForecastDay:
    blocks = [block for day in days for block in day.blocks]
    return ForecastDay(
        date=date,
        applies_to=min(day.applies_to for day in days),
        rulebook=", ".join(dict.fromkeys(day.rulebook for day in days)),
        amount=total_of(day.amount for day in days),
        previous_amount=total_of(day.previous_amount for day in days),
        shortfall=known_total(day.shortfall for day in days),
        eligible=sorted({name for day in days for name in day.eligible}),
        charges=[charge for day in days for charge in day.charges],
        changes=[change for day in days for change in day.changes],
        causes=[cause for day in days for cause in day.causes],
        blocks=[_member_sum([b for b in blocks if b.cm == cm]) for cm in sorted({block.cm for block in blocks})],
        not_covered=sorted({name for day in days for name in day.not_covered}),
        unknown=sorted({name for day in days for name in day.unknown}),
        unknown_blocks=sorted({cm for day in days for cm in day.unknown_blocks}),
        provisional=sorted({reason for day in days for reason in day.provisional}),
        breaches=[use for day in days for use in day.breaches],
        new_breaches=[words for day in days for words in day.new_breaches],
    )


def _member_sum(blocks: Sequence[FundedBlock]) -> FundedBlock:
    """With its collateral unknown at one exchange, only a shortfall at another can be told."""
    amount, shortfall = total_of(each.amount for each in blocks), known_total(each.shortfall for each in blocks)
    if any(each.collateral is None for each in blocks):
        return FundedBlock(blocks[0].cm, amount, None, None if shortfall == money(ZERO) else shortfall)
    return FundedBlock(blocks[0].cm, amount, known_total(each.collateral for each in blocks), shortfall)
