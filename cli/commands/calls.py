"""`slabwatch calls`: who owes what, and by when."""

from typing import Any

import click

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.origin import asking, cm_option, exit_on, show, tm_option, with_desk
from slabwatch.cli.printing.output import json_option, print_headline, print_steps, refuse_csv_with_json
from slabwatch.desk import Desk
from slabwatch.desk.answers import Calls, calls_csv, calls_headline, calls_steps


@click.command(short_help="Which clients owe margin, by when, and the likely penalty.")
@click.option("--since", type=DateParameter(), help="The first close, in place of the last six.")
@tm_option
@cm_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, for a spreadsheet.")
@fail_on_option("shortfall")
@json_option
@with_desk
def calls(desk: Desk, as_csv: bool, fail_on: tuple[str, ...], as_json: bool, **asked: Any) -> None:
    """\b
    Example: slabwatch calls --from out

    Each charged client's margin at each close, against its own collateral. It must be collected by the second trading
    day after the close. The penalty is an estimate, since the real test is on all of a client's margins.
    """
    refuse_csv_with_json(as_csv, as_json)
    with asking(desk):
        answer = desk.calls(**asked)
    if as_csv:
        click.echo(calls_csv(answer), nl=False)
    else:
        show(desk, answer, as_json, _print)
    exit_on(fail_on, desk)


def _print(answer: Calls, age: str) -> None:
    print_headline(calls_headline(answer), age, bold=True)
    print_steps(calls_steps(answer))
