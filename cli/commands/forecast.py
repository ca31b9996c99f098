"""`slabwatch forecast`: the blocks of the next closes, and why they change."""

import asyncio
import contextlib
import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import get_args

import click

from slabwatch.cli.garbage import never_freed
from slabwatch.cli.options.fail_on import NO_LIMITS, exit_if_found, fail_on_option, is_short, require_tested
from slabwatch.cli.options.folders import folders_option, refuse_overlap
from slabwatch.cli.options.origin import Origin, date_option, tell_alerts
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.forecast import print_forecast
from slabwatch.cli.printing.output import json_option, print_json, refuse_csv_with_json, tell, terminal
from slabwatch.desk.forecast.assumptions import DEFAULT_DAYS, MOST_DAYS, Assumptions, Expiring, assumptions_of
from slabwatch.desk.forecast.export import forecast_csv, forecast_workbook
from slabwatch.desk.forecast.firm import FirmForecast, firm_forecast
from slabwatch.desk.forecast.projection import Projection, project
from slabwatch.desk.forecast.report import Forecast, report
from slabwatch.files.storage.atomic import replacing
from slabwatch.margin.calendar import today
from slabwatch.record.folder import Folder
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.streams.settings import Installation


@click.command(short_help="The blocks of the next closes, and why they change.")
@click.option("--days", default=DEFAULT_DAYS, show_default=True, type=click.IntRange(1, MOST_DAYS), help="Closes.")
@click.option(
    "--price-move",
    "price_moves",
    metavar="[COMMODITY=]PERCENT",
    multiple=True,
    help="A move in one commodity's prices, or in all others', such as GOLD=5 or -2.5. May be repeated.",
)
@click.option(
    "--expiring",
    type=click.Choice(get_args(Expiring)),
    default="roll",
    show_default=True,
    help="Whether an expiring future rolls into the next, or goes.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print the blocks as CSV.")
@click.option("--xlsx", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path), help="Also write a workbook.")
@date_option
@fail_on_option("shortfall", "slab", "limit", "late", "warning")
@json_option
@folders_option()
@with_installation
def forecast(
    folders: list[Folder],
    installation: Installation,
    days: int,
    price_moves: tuple[str, ...],
    expiring: Expiring,
    date: dt.date | None,
    as_csv: bool,
    xlsx: Path | None,
    fail_on: tuple[str, ...],
    as_json: bool,
) -> None:
    """\b
    Example: slabwatch forecast --days 5 --price-move GOLD=3 --from out/mcx --from out/ncdex --xlsx forecast.xlsx

    Each of the next closes, with every clearing member's block, collateral and shortfall, if nobody trades. It starts
    with the open day's close, or else the next trading day's. Nothing is changed.
    """
    refuse_csv_with_json(as_csv, as_json)
    origins = [Origin(installation, folder.path) for folder in folders] or [Origin(installation, None)]
    with never_freed(), terminal(stderr=True).status("Closing the days ahead"):
        projections = asyncio.run(
            _project(origins, date, lambda rulebooks: assumptions_of(rulebooks, days, price_moves, expiring))
        )
    answer = _answer(folders, projections)
    if xlsx:
        with replacing(xlsx) as file:
            file.write(forecast_workbook(answer))
        tell(f"Wrote {xlsx}.")
    age = max(each.overview.age(date or today(), of_collateral=True) for each in projections)
    if age and (as_csv or as_json):
        tell(age)
    if as_csv:
        click.echo(forecast_csv(answer), nl=False)
    else:
        print_json(answer) if as_json else print_forecast(answer, age)
    exit_if_found(fail_on, _found_in(projections, answer))
    if {block.shortfall for day in answer.days for block in day.blocks} == {None}:
        require_tested(fail_on, "shortfall", "no member's collateral is known")
    if not any(each.overview.has_limits for each in projections):
        require_tested(fail_on, "limit", NO_LIMITS)


async def _project(
    origins: Sequence[Origin], date: dt.date | None, assuming: Callable[[list[Rulebook]], Assumptions]
) -> list[Projection]:
    async with contextlib.AsyncExitStack() as stack:
        opened = [await stack.enter_async_context(origin.opened(date)) for origin in origins]
        assumptions = assuming([overview.setup.rulebook for _, overview in opened])
        return [await project(source, overview, assumptions) for source, overview in opened]


def _answer(folders: Sequence[Folder], projections: Sequence[Projection]) -> Forecast | FirmForecast:
    for projection in projections:
        tell_alerts(projection.overview)
    if len(projections) == 1:
        return report(projections[0])
    by_folder = list(zip(folders, projections, strict=True))
    refuse_overlap([(folder, each.overview.final) for folder, each in by_folder if each.overview.final])
    return firm_forecast({str(folder.path): report(each) for folder, each in by_folder})


def _found_in(projections: Sequence[Projection], answer: Forecast | FirmForecast) -> dict[str, object]:
    parts = answer.folders if isinstance(answer, FirmForecast) else [answer]
    return {
        "shortfall": is_short(day.shortfall for part in parts for day in part.days),
        "slab": any(each.has_higher_slab for each in projections),
        "limit": any(day.breaches for part in parts for day in part.days),
        "late": any(each.overview.late for each in projections),
        "warning": answer.provisional or any(part.stale for part in parts),
    }
