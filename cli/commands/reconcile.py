"""`slabwatch reconcile`: our final against the clearing corporation's statement."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.common import DATE, EXISTING, json_option
from slabwatch.cli.options.inquiry import Inquiry, revision_option, with_desk
from slabwatch.cli.printing.output import print_each, print_json, print_table, progress
from slabwatch.cli.process import never_freed
from slabwatch.desk.answers import Match, Reconciliation, StatementDifference
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.words import signed_rupees
from slabwatch.schemas.numbers import counted, in_crore, rupees

_HEADINGS = ["Figure", "Code", "Commodity", ">Ours (Rs)", ">Statement (Rs)", ">Difference"]
_ROWS_SHOWN = 50


@click.command(short_help="Compare a final with the clearing corporation's statement.")
@click.argument("paths", metavar="STATEMENT...", nargs=-1, required=True, type=EXISTING)
@click.option("--date", type=DATE, help="The business day, in place of the statement's own date.")
@click.option("--cm", metavar="CODE", help="The clearing member, where the statement leaves it blank.")
@click.option("--tm", metavar="CODE", help="The trading member, where a client's row leaves it blank.")
@click.option("--tolerance", metavar="RUPEES", help="Ignore differences up to this. By default every paisa counts.")
@revision_option
@json_option
@with_desk
def reconcile(inquiry: Inquiry, paths: tuple[Path, ...], **asked: Any) -> None:
    """\b
    Example: slabwatch reconcile Margin_MCXCCL_CO_0_CM_5555_20261221_F_0000.csv --from out

    Compare our final with a statement: a UDiFF margin file, MCX_MRG, MCCIL's CSV or your own table. Where they differ,
    name the day and the readings that would reproduce it. The exit status is 0 if they agree, and 1 if not.
    """
    with never_freed(), progress("Comparing") as show:
        answer = inquiry.desk.reconcile(*paths, progress=show, **asked)
    print_json(answer) if inquiry.as_json else _print(answer)
    raise SystemExit(0 if answer.agrees else 1)


def _print(answer: Reconciliation) -> None:
    final = f"our final for {answer.date} (revision {answer.revision}, {answer.rulebook})"
    if answer.agrees:
        click.echo(f"The statement agrees with {final}: {counted(answer.compared, 'figure')} compared.")
    if answer.not_compared_by_level:
        click.echo(_not_compared(answer))
    for column in answer.blank:
        click.echo(f"{column} is blank throughout. A blank is not zero, so it was not compared.")
    if differences := answer.differences:
        title = f"The statement differs from {final} in {len(differences)} of {counted(answer.compared, 'figure')}"
        print_table(title, _HEADINGS, map(_cells, differences[:_ROWS_SHOWN]))
        if len(differences) > _ROWS_SHOWN:
            click.echo(f"These are the {_ROWS_SHOWN} largest. --json lists them all.")
        if not answer.matches:
            click.echo("\nNo other day or readings that were tried would reproduce it.")
    for match in answer.matches:
        click.echo(f"\n{_advice(match, answer.date)}")
    print_each("Note", answer.notes)


def _not_compared(answer: Reconciliation) -> str:
    parts = (f"Rs {rupees(amount)} on {LEVEL_WORDS[level]}s" for level, amount in answer.not_compared_by_level.items())
    return (
        f"Not compared: {in_crore(answer.not_compared)} of our block of {in_crore(answer.block)}, for which the "
        f"statement has no figure. That is {' and '.join(parts)}."
    )


def _advice(match: Match, date: dt.date) -> str:
    advice = []
    if match.date != date:
        under = ", under other readings" if match.toml else ""
        advice.append(
            f"It matches the close of {match.date}, which applies to {date}{under}: give --date {match.date}."
        )
    if match.toml:
        advice.append(f"These readings reproduce it. To adopt them, put this in your --rules file:\n\n{match.toml}")
    return "\n".join(advice)


def _cells(difference: StatementDifference) -> list[object]:
    return [
        "block" if difference.level == "block" else LEVEL_WORDS[difference.level],
        "/".join(filter(None, (difference.cm, difference.tm, difference.client))),
        difference.commodity or "all",
        rupees(difference.ours),
        "no row" if difference.theirs is None else rupees(difference.theirs),
        signed_rupees(difference.difference),
    ]
