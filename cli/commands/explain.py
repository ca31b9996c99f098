"""`slabwatch explain`: one client's or member's figure, step by step."""

import datetime as dt

import click
import tomli_w

from slabwatch.cli.options.origin import Origin, cm_option, date_option, revision_option, tm_option, with_origin
from slabwatch.cli.printing.output import json_option, print_json, print_table
from slabwatch.cli.printing.revisions import print_standing_of_final
from slabwatch.desk.explain import explanation as explaining
from slabwatch.desk.source.lookup import commodity_named, entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.top.ranking import Ranker
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import rupees


@click.command(short_help="One client's or member's figure, step by step.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@tm_option
@cm_option
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@date_option
@revision_option
@json_option
@with_origin
def explain(
    origin: Origin,
    commodity: str | None,
    date: dt.date | None,
    revision: int | None,
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch explain --client A --commodity GOLD --from out

    One client's or member's figure, step by step.
    """

    async def question(source: FigureReader, overview: Overview) -> explaining.Explanation:
        only = commodity and commodity_named(overview.setup.rulebook, commodity)
        key = await entity_named(source, overview, **codes)
        return await explaining.explain(source, Ranker(source), overview, key, only)

    answer = origin.ask(question, date, revision)
    print_json(answer) if as_json else _print(answer)


def _total(answer: explaining.Explanation) -> str:
    standings = [each.standing for each in answer.commodities if each.standing.treatment != "not_covered"]
    unknown = [standing.commodity for standing in standings if standing.unknown]
    if len(unknown) == len(standings):
        return "unknown" if unknown else "not covered"
    return f"Rs {rupees(answer.amount)}" + f", and an unknown amount in {', '.join(unknown)}" * bool(unknown)


def _print(answer: explaining.Explanation) -> None:
    who = f"{LEVEL_WORDS[answer.level].capitalize()} {label_of(entity_key(answer.cm, answer.tm, answer.client))}"
    click.secho(f"{who}: {_total(answer)}", bold=True)
    for reason in answer.provisional:
        click.echo(f"Provisional: {reason}")
    click.echo(f"{answer.status.capitalize()} figure for {answer.date}, which applies to {answer.applies_to}.")
    print_standing_of_final(answer.revision, answer.stale)
    click.echo(f"Rules: {answer.rulebook} ({answer.circular})")
    click.echo(f"Readings: {', '.join(tomli_w.dumps(answer.readings).splitlines())}")
    for each in answer.commodities:
        amount = each.standing.amount_words
        click.secho(f"\n== {each.commodity}: {'Rs ' * amount[0].isdigit()}{amount} ==", bold=True)
        for number, step in enumerate(each.steps, 1):
            if step.rows:
                print_table(f"{number}. {step.title}", step.headings, step.rows)
            else:
                click.secho(f"\n{number}. {step.title}", bold=True)
            for sentence in step.text:
                click.echo(sentence)
        for note in each.notes:
            click.echo(f"\nNote: {note}")
