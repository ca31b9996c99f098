"""`slabwatch forecast`: the blocks of the next closes, and why they change."""

from pathlib import Path
from typing import Any, get_args

import click

from slabwatch.cli.options.common import ANY_FILE, json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import Inquiry, csv_option, date_option, with_firms_desk
from slabwatch.cli.printing.forecast import print_forecast
from slabwatch.cli.printing.output import tell
from slabwatch.desk.answers import DEFAULT_DAYS, MOST_DAYS, Expiring, forecast_csv, forecast_workbook
from slabwatch.files.storage.atomic import write_whole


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
@csv_option("Print the blocks as CSV.")
@click.option("--xlsx", metavar="FILE", type=ANY_FILE, help="Also write a workbook.")
@date_option
@fail_on_option("shortfall", "slab", "limit", "late", "warning")
@json_option
@with_firms_desk
def forecast(inquiry: Inquiry, xlsx: Path | None, **asked: Any) -> None:
    """\b
    Example: slabwatch forecast --days 5 --price-move GOLD=3 --from out/mcx --from out/ncdex --xlsx forecast.xlsx

    Each of the next closes, with every clearing member's block, collateral and shortfall, if nobody trades. It starts
    with the open day's close, or else the next trading day's. Nothing is changed.
    """
    with inquiry.asking("Closing the days ahead") as desk:
        answer = desk.forecast(**asked)
    if xlsx:
        write_whole(xlsx, forecast_workbook(answer))
        tell(f"Wrote {xlsx}.")
    inquiry.show(answer, print_forecast, forecast_csv)
