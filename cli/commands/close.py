"""`slabwatch close`: make a day final on a running installation."""

import datetime as dt
from pathlib import Path

import click

from slabwatch.cli.close_report import CloseOptions, close_and_report, out_option
from slabwatch.cli.options.common import DATE, json_option
from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option
from slabwatch.cli.options.input_files import accept_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.streams.client.connected import COMMAND_RETRIES, on_servers
from slabwatch.streams.settings import Installation

# A scheduler may call at the very moment at which a server restarts.
_RETRIES = COMMAND_RETRIES._replace(never_reached_seconds=20)


@click.command(short_help="Make a day final, and write its files.")
@click.argument("date", type=DATE, metavar="DATE")
@with_installation
@accept_option()
@click.option("--revise", is_flag=True, help="Issue the next revision, if messages came late or the rules changed.")
@out_option
@fail_on_option("shortfall", "late", "warning", "limit")
@json_option
def close(
    date: dt.date,
    installation: Installation,
    accept: tuple[str, ...],
    revise: bool,
    out: Path | None,
    fail_on: tuple[str, ...],
    as_json: bool,
) -> None:
    """\b
    Example: slabwatch close 2026-12-21 --out out

    Make DATE final, with all that Kafka has acknowledged by now. It is safe to call again, or twice at once.
    """
    how = CloseOptions(accept, out, as_json, tests_limits="limit" in fail_on)
    found = on_servers(installation, lambda servers: close_and_report(servers, date, revise, how), _RETRIES)
    exit_if_found(fail_on, found)
