"""`slabwatch forecast`: the blocks of the next closes, and why they change."""

from pathlib import Path
from typing import Any, get_args

import click

from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.origin import asking, date_option, exit_on, show, tell_age, with_firms_desk
from slabwatch.cli.printing.forecast import print_forecast
from slabwatch.cli.printing.output import json_option, refuse_csv_with_json, tell
from slabwatch.desk import Desk
from slabwatch.desk.answers import DEFAULT_DAYS, MOST_DAYS, Expiring, forecast_csv, forecast_workbook
from slabwatch.files.storage.atomic import replacing


@click.command(short_help="The blocks of the next closes, and why they change.")
@click.option("--days", default=DEFAULT_DAYS, show_default=True, type=click.IntRange(1, MOST_DAYS), help="Closes.")
@click.option(
    "--price-move",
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
@with_firms_desk
def forecast(
    desk: Desk, as_csv: bool, xlsx: Path | None, fail_on: tuple[str, ...], as_json: bool, **asked: Any
) -> None:
    """\b
    Example: slabwatch forecast --days 5 --price-move GOLD=3 --from out/mcx --from out/ncdex --xlsx forecast.xlsx

    Each of the next closes, with every clearing member's block, collateral and shortfall, if nobody trades. It starts
    with the open day's close, or else the next trading day's. Nothing is changed.
    """
    refuse_csv_with_json(as_csv, as_json)
    with asking(desk, "Closing the days ahead"):
        answer = desk.forecast(**asked)
    if xlsx:
        with replacing(xlsx) as file:
            file.write(forecast_workbook(answer))
        tell(f"Wrote {xlsx}.")
    if as_csv:
        click.echo(forecast_csv(answer), nl=False)
        tell_age(desk)
    else:
        show(desk, answer, as_json, print_forecast)
    exit_on(fail_on, desk)
