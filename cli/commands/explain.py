"""`slabwatch explain`: one client's or member's figure, step by step."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import click
import tomli_w
from msgspec import structs

from slabwatch.cli.options.fail_on import exit_if_found, fail_on_option
from slabwatch.cli.options.origin import (
    Origin,
    Question,
    cm_option,
    commodity_asked,
    date_option,
    revision_option,
    tm_option,
    with_origin,
)
from slabwatch.cli.printing.limits import print_group, print_workings
from slabwatch.cli.printing.output import json_option, print_each, print_headline, print_json, print_table, tell
from slabwatch.cli.printing.revisions import print_standing_of_final
from slabwatch.desk.explain import explanation as explaining
from slabwatch.desk.explain.export import sharing_csv
from slabwatch.desk.explain.sharing import SHARING_IS_OURS
from slabwatch.desk.letter.page import letter
from slabwatch.desk.limits.groups import GroupListing, explain_group
from slabwatch.desk.limits.workings import LimitWorking, limit_workings, member_with_limits_only
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.top.ranking import Ranker
from slabwatch.files.storage.atomic import replacing
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import in_crore, rupees


@click.command(short_help="One client's or member's figure, step by step.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@click.option("--group", metavar="CODE", help="A group. With --cm or --tm, only its accounts under that member.")
@tm_option
@cm_option
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a member's own charge as shared among its clients, as CSV.")
@click.option(
    "--html", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path), help="Write a client's letter."
)
@date_option
@revision_option
@fail_on_option("limit")
@json_option
@with_origin
def explain(
    origin: Origin,
    group: str | None,
    commodity: str | None,
    date: dt.date | None,
    revision: int | None,
    as_csv: bool,
    html: Path | None,
    fail_on: tuple[str, ...],
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch explain --client A --commodity GOLD --from out

    One client's, member's or group's margin and position limits, step by step.
    """
    if as_csv and (as_json or codes["client"] is not None):
        raise click.UsageError("--csv shares out a member's own charge, so it cannot go with --client or --json.")

    if group is None:
        found = origin.ask(
            _of_entity(codes, commodity, needs_margin=as_csv or bool(html), with_letter=bool(html)), date, revision
        )
        _show(found, as_csv, html, as_json, origin.age)
        limits = found.limits
    else:
        if as_csv or html or codes["client"] is not None:
            raise click.UsageError("--group cannot go with --client, --csv or --html.")
        groups = origin.ask(_of_group(group, commodity, Scope(codes["cm"], codes["tm"])), date, revision)
        origin.show(groups, as_json, print_group)
        limits = [working for each in groups.groups for working in each.limits]
    exit_if_found(fail_on, {"limit": any(working.use.breach for working in limits)})


class _Found(NamedTuple):
    """There is no `margin` for a trading member that the rules do not charge."""

    margin: explaining.Explanation | None
    limits: list[LimitWorking]
    letter: str = ""


def _of_entity(
    codes: dict[str, str | None], commodity: str | None, needs_margin: bool, with_letter: bool
) -> Question[_Found]:
    async def question(source: FigureReader, overview: Overview) -> _Found:
        only, ranker = commodity_asked(overview, commodity), Ranker(source)
        if not needs_margin and codes["client"] is None and codes["tm"] is not None:
            member = await member_with_limits_only(source, overview, codes["cm"], codes["tm"])
            if member and (limits := await limit_workings(source, overview, member, only)):
                return _Found(None, limits)
        key = await entity_named(source, overview, codes["cm"], codes["tm"], codes["client"])
        page = await letter(source, ranker, overview, key, only) if with_letter else ""
        margin = await explaining.explain(source, ranker, overview, key, only, shared=True)
        return _Found(margin, await limit_workings(source, overview, key, only), page)

    return question


def _of_group(group: str, commodity: str | None, scope: Scope) -> Question[GroupListing]:
    async def question(source: FigureReader, overview: Overview) -> GroupListing:
        only = commodity_asked(overview, commodity)
        return await explain_group(source, overview, group, only, scope)

    return question


def _show(found: _Found, as_csv: bool, html: Path | None, as_json: bool, age: str) -> None:
    if html:
        with replacing(html) as file:
            file.write(found.letter.encode())
        tell(f"Wrote {html}.")
    if age and (as_csv or as_json):
        tell(age)
    if as_csv and found.margin:
        click.echo(sharing_csv(found.margin), nl=False)
        tell(SHARING_IS_OURS)
    elif as_json:
        print_json((structs.asdict(found.margin) if found.margin else {}) | {"limits": found.limits})
    else:
        if found.margin:
            _print(found.margin, age)
        else:
            print_headline("A trading member has no margin of its own here.", age)
        print_workings(found.limits)


def _print(answer: explaining.Explanation, age: str) -> None:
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
