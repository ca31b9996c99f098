"""`slabwatch explain`: one client's or member's figure, step by step."""

import datetime as dt
from pathlib import Path

import click
import tomli_w

from slabwatch.cli.options.origin import Origin, cm_option, date_option, revision_option, tm_option, with_origin
from slabwatch.cli.printing.output import json_option, print_json, print_table, tell
from slabwatch.cli.printing.revisions import print_standing_of_final
from slabwatch.desk.explain import explanation as explaining
from slabwatch.desk.explain.export import sharing_csv
from slabwatch.desk.explain.sharing import SHARING_IS_OURS
from slabwatch.desk.letter.page import letter
from slabwatch.desk.source.lookup import commodity_named, entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.top.ranking import Ranker
from slabwatch.files.folder.atomic import replacing
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import in_crore, rupees


@click.command(short_help="One client's or member's figure, step by step.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@tm_option
@cm_option
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a member's own charge as shared among its clients, as CSV.")
@click.option(
    "--html", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path), help="Write a client's letter."
)
@date_option
@revision_option
@json_option
@with_origin
def explain(
    origin: Origin,
    commodity: str | None,
    date: dt.date | None,
    revision: int | None,
    as_csv: bool,
    html: Path | None,
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch explain --client A --commodity GOLD --from out

    One client's or member's figure, step by step.
    """
    if as_csv and (as_json or codes["client"] is not None):
        raise click.UsageError("--csv shares out a member's own charge, so it cannot go with --client or --json.")

    async def question(source: FigureReader, overview: Overview) -> tuple[explaining.Explanation, str]:
        only, ranker = commodity and commodity_named(overview.setup.rulebook, commodity), Ranker(source)
        key = await entity_named(source, overview, codes["cm"], codes["tm"], codes["client"])
        page = await letter(source, ranker, overview, key, only) if html else ""
        return await explaining.explain(source, ranker, overview, key, only, shared=True), page

    answer, page = origin.ask(question, date, revision)
    if html:
        with replacing(html) as file:
            file.write(page.encode())
        tell(f"Wrote {html}.")
    if as_csv:
        click.echo(sharing_csv(answer), nl=False)
        tell(SHARING_IS_OURS)
    else:
        print_json(answer) if as_json else _print(answer)


def _print(answer: explaining.Explanation) -> None:
    who = f"{LEVEL_WORDS[answer.level].capitalize()} {label_of(entity_key(answer.cm, answer.tm, answer.client))}"
    click.secho(f"{who}: {answer.total_words}", bold=True)
    if answer.with_devolvement is not None:
        both = f"{in_crore(answer.with_devolvement)}, against {in_crore(answer.amount)} without"
        click.secho(f"Options expire today. With devolvement: {both}.", bold=True)
    for reason in answer.provisional:
        click.echo(f"Provisional: {reason}")
    click.echo(f"{answer.status.capitalize()} figure for {answer.date}, which applies to {answer.applies_to}.")
    print_standing_of_final(answer.revision, answer.stale)
    click.echo(f"Rules: {answer.rulebook} ({answer.circular})")
    click.echo(f"Readings: {', '.join(tomli_w.dumps(answer.readings).splitlines())}")
    for each in answer.commodities:
        amount = each.standing.amount_words
        click.secho(f"\n== {each.commodity}: {'Rs ' * amount[0].isdigit()}{amount} ==", bold=True)
        if each.standing.with_devolvement is not None:
            click.echo(f"With devolvement: Rs {rupees(each.standing.with_devolvement)}")
        for number, step in enumerate(each.steps, 1):
            if step.rows:
                print_table(f"{number}. {step.title}", step.headings, step.rows)
            else:
                click.secho(f"\n{number}. {step.title}", bold=True)
            for sentence in step.text:
                click.echo(sentence)
        for note in each.notes:
            click.echo(f"\nNote: {note}")
