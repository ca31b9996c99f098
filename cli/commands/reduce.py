"""`slabwatch reduce`: the lots to close for a lower slab."""

import datetime as dt

import click

from slabwatch.cli.options.origin import Origin, cm_option, commodity_asked, date_option, tm_option, with_origin
from slabwatch.cli.printing.output import json_option, print_each, print_headline, print_table
from slabwatch.desk.reduce.reduction import DEFAULT_CLIENTS, CommodityCuts, Cut, Reduction, reduction
from slabwatch.desk.source.lookup import entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import counted, grouped, in_crore

_HEADINGS = ["Contract", ">Held (lots)", "Side", ">Lots", ">If OI falls"]


@click.command(short_help="The lots to close, to pay nothing or to drop a slab.")
@click.option("--client", metavar="CODE", help="The client. Add --cm or --tm where its code is not unique.")
@tm_option
@cm_option
@click.option("--to-slab", metavar="N", default=0, type=click.IntRange(0), help="The slab to reach. 0 pays nothing.")
@click.option("--commodity", "--symbol", metavar="NAME", help="One commodity, in place of all that it holds.")
@click.option(
    "-n",
    "--limit",
    default=DEFAULT_CLIENTS,
    show_default=True,
    type=click.IntRange(1),
    help="How many of a member's clients to try, largest first.",
)
@date_option
@json_option
@with_origin
def reduce(
    origin: Origin,
    to_slab: int,
    commodity: str | None,
    limit: int,
    date: dt.date | None,
    as_json: bool,
    **codes: str | None,
) -> None:
    """\b
    Example: slabwatch reduce --client A --from out

    The fewest lots that a client must close, in any one contract, to pay nothing or to come down to a slab. With --cm
    alone, the same for the member's own charge, client by client. Nothing is changed.
    """

    async def question(source: FigureReader, overview: Overview) -> Reduction:
        only = commodity_asked(overview, commodity)
        key = await entity_named(source, overview, codes["cm"], codes["tm"], codes["client"])
        return await reduction(source, overview, key, to_slab, only, limit)

    answer = origin.ask(question, date)
    origin.show(answer, as_json, _print)


def _print(answer: Reduction, age: str) -> None:
    who = f"{LEVEL_WORDS[answer.level].capitalize()} {label_of(entity_key(answer.cm, answer.tm, answer.client))}"
    aim = f"slab {answer.to_slab}" + ", which pays nothing" * (answer.to_slab == 0)
    if answer.commodities:
        print_headline(f"{who}: the lots to close for {aim}", age, bold=True)
    else:
        print_headline(
            f"{who} is not {'known to be ' * bool(answer.unknown)}above slab {answer.to_slab}.", age, bold=True
        )
    click.echo(f"{answer.status.capitalize()} figures for {answer.date}, under {answer.rulebook}.")
    print_each("Provisional", answer.provisional)
    for each in answer.commodities:
        _print_cuts(each, answer.level != "client")
    if answer.commodities:
        click.echo("\nAny one line with a number is enough. The first figure keeps market OI as it is.")
        click.echo("The second takes each closed lot out of market OI too, and is the safer.")
    print_each("Note", answer.notes)


def _print_cuts(cuts: CommodityCuts, by_client: bool) -> None:
    title = f"{cuts.commodity}: slab {cuts.slab}, {TREATMENT_WORDS[cuts.treatment] or in_crore(cuts.amount)}"
    print_table(title, [*["Client"] * by_client, *_HEADINGS], (_cells(cut)[not by_client :] for cut in cuts.contracts))
    if all(cut.lots is None for cut in cuts.contracts):
        click.echo("No one contract is enough. Try several together with `what-if --orders`.")
    if cuts.clients_left_out:
        click.echo(f"Not tried: {counted(cuts.clients_left_out, 'smaller client')}. Raise --limit for more.")


def _cells(cut: Cut) -> list[str]:
    return [
        label_of(entity_key(cut.cm, cut.tm, cut.client)),
        cut.contract,
        grouped(cut.held),
        cut.side,
        *cut.lots_words,
    ]
