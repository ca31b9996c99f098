"""`slabwatch explain`: one client's or member's figure, step by step."""

from pathlib import Path
from typing import Any

import click
import tomli_w

from slabwatch.cli.options.common import ANY_FILE, json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import (
    Inquiry,
    cm_option,
    csv_option,
    date_option,
    revision_option,
    tm_option,
    with_desk,
)
from slabwatch.cli.printing.limit_uses import print_group, print_workings
from slabwatch.cli.printing.output import print_each, print_headline, print_steps, tell
from slabwatch.cli.printing.summary import print_standing_of_final
from slabwatch.desk.answers import SHARING_IS_OURS, ExplanationWithLimits, GroupListing, LimitsOnly, sharing_csv
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.files.storage.atomic import write_whole
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import in_crore, rupees


@click.command(short_help="One client's or member's figure, step by step.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@click.option("--group", metavar="CODE", help="A group. With --cm or --tm, only its accounts under that member.")
@tm_option
@cm_option
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@csv_option("Print a member's own charge as shared among its clients, as CSV.")
@click.option("--html", metavar="FILE", type=ANY_FILE, help="Write a client's letter.")
@date_option
@revision_option
@fail_on_option("limit")
@json_option
@with_desk
def explain(inquiry: Inquiry, html: Path | None, **asked: Any) -> None:
    """\b
    Example: slabwatch explain --client A --commodity GOLD --from out

    One client's, member's or group's margin and position limits, step by step.
    """
    if inquiry.as_csv and asked["client"] is not None:
        raise click.UsageError("--csv shares out a member's own charge, so it cannot go with --client or --json.")
    if asked["group"] is not None and (inquiry.as_csv or html or asked["client"] is not None):
        raise click.UsageError("--group cannot go with --client, --csv or --html.")
    if html:
        letter = inquiry.desk.letter(**{name: value for name, value in asked.items() if name != "group"})
        write_whole(html, letter.encode())
        tell(f"Wrote {html}.")
    with inquiry.asking() as desk:
        answer = desk.explain(**asked)
    if isinstance(answer, GroupListing):
        inquiry.show(answer, print_group)
    else:
        inquiry.show(answer, _print_with_limits, _csv)


def _csv(answer: ExplanationWithLimits | LimitsOnly) -> bytes:
    if isinstance(answer, LimitsOnly):
        raise SlabwatchError("Under these rules a trading member has no figure of its own, so there is none to share.")
    shares = sharing_csv(answer)
    tell(SHARING_IS_OURS)
    return shares


def _print_with_limits(answer: ExplanationWithLimits | LimitsOnly, age: str) -> None:
    if isinstance(answer, LimitsOnly):
        print_headline("A trading member has no margin of its own here.", age)
    else:
        _print(answer, age)
    print_workings(answer.limits or [])


def _print(answer: ExplanationWithLimits, age: str) -> None:
    who = f"{LEVEL_WORDS[answer.level].capitalize()} {label_of(entity_key(answer.cm, answer.tm, answer.client))}"
    print_headline(f"{who}: {answer.total_words}", age, bold=True)
    if answer.with_devolvement is not None:
        both = f"{in_crore(answer.with_devolvement)}, against {in_crore(answer.amount)} without"
        click.secho(f"Options expire today. With devolvement: {both}.", bold=True)
    print_each("Provisional", answer.provisional)
    click.echo(f"{answer.status.capitalize()} figure for {answer.date}, which applies to {answer.applies_to}.")
    print_standing_of_final(answer.revision, answer.stale)
    click.echo(f"Rules: {answer.rulebook} ({answer.circular})")
    click.echo(f"Readings: {', '.join(tomli_w.dumps(answer.readings).splitlines())}")
    for each in answer.commodities:
        amount = each.standing.amount_words
        click.secho(f"\n== {each.commodity}: {f'Rs {amount}' if amount[0].isdigit() else amount} ==", bold=True)
        if each.standing.with_devolvement is not None:
            click.echo(f"With devolvement: Rs {rupees(each.standing.with_devolvement)}")
        print_steps(each.steps, numbered=True)
        for note in each.notes:
            click.echo(f"\nNote: {note}")
