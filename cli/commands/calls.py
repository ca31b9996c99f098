"""`slabwatch calls`: who owes what, and by when."""

from typing import Any

import click

from slabwatch.cli.options.common import DATE, json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import Inquiry, cm_option, csv_option, tm_option, with_desk
from slabwatch.cli.printing.output import print_headline, print_steps
from slabwatch.desk.answers import Calls, calls_csv, calls_headline, calls_steps


@click.command(short_help="Which clients owe margin, by when, and the likely penalty.")
@click.option("--since", type=DATE, help="The first close, in place of the last six.")
@tm_option
@cm_option
@csv_option()
@fail_on_option("shortfall")
@json_option
@with_desk
def calls(inquiry: Inquiry, **asked: Any) -> None:
    """\b
    Example: slabwatch calls --from out

    Each charged client's margin at each close, against its own collateral. It must be collected by the second trading
    day after the close. The penalty is an estimate, since the real test is on all of a client's margins.
    """
    with inquiry.asking() as desk:
        answer = desk.calls(**asked)
    inquiry.show(answer, _print, calls_csv)


def _print(answer: Calls, age: str) -> None:
    print_headline(calls_headline(answer), age, bold=True)
    print_steps(calls_steps(answer))
