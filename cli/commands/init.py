"""`slabwatch init`: create an installation."""

import asyncio

import click

from slabwatch.cli.options.service import differences_from, rules_options
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import tell
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.admin import DEFAULT_PARTITIONS, Wanted, initialise
from slabwatch.streams.client.concerns import at_risk
from slabwatch.streams.kafka.facts import TopicFacts
from slabwatch.streams.settings import Installation


@click.command(short_help="Create the topics and record the rules.")
@with_installation
@rules_options
@click.option(
    "--partitions", type=click.IntRange(1, 64), help=f"Of the journal, for good. Default: {DEFAULT_PARTITIONS}."
)
@click.option("--replicas", type=click.IntRange(1), help="Default: one for each broker, up or down, and three at most.")
@click.option(
    "--adopt", multiple=True, type=click.Choice(topics.REPLACEABLE), help="Go on with a topic that lost records."
)
def init(
    installation: Installation,
    rules: str | None,
    market_oi: MarketOi | None,
    partitions: int | None,
    replicas: int | None,
    adopt: tuple[str, ...],
) -> None:
    """\b
    Example: slabwatch init --rules mcxccl --market-oi feed

    Create an installation's topics, mend their settings, and record its rules if none are recorded. It is safe to
    repeat. After that, only `slabwatch rules apply` changes the rules. Until the first close, another --market-oi
    replaces the first.
    """
    wanted = Wanted(load_rulebook(rules) if rules else None, market_oi, partitions, replicas, sorted(set(adopt)))
    setup, is_new, found, added, mended, unmended = asyncio.run(initialise(installation, wanted))
    state = "Initialised" if is_new else "Already initialised:"
    click.echo(
        f"{state} {installation.prefix}, with the rules {setup.rulebook.name} and market OI from the {setup.market_oi}."
    )
    click.echo(_replication(found))
    for fault in mended:
        click.echo(f"Mended: {fault}")
    for fault in unmended:
        tell(f"Warning: {fault}")
    for name in added:
        click.echo(f"Added {installation.topic(name)}. `slabwatch rules apply` now brings in the position limits.")
    for name in wanted.adopt:
        click.echo(f"Adopted {installation.topic(name)} as it stands.")
    for difference in differences_from(setup, rules, market_oi, partitions):
        tell(difference)


def _replication(found: dict[str, TopicFacts]) -> str:
    fewest, in_sync = min(facts.replicas for facts in found.values()), min(facts.in_sync for facts in found.values())
    alike = all(facts.replicas == fewest for facts in found.values())
    text = f"Replication: {'' if alike else 'at least '}{counted(fewest, 'replica')} of each topic"
    if in_sync < fewest:
        text += f", with {in_sync} in sync now"
    return f"{text}. One broker's failure could lose records." if at_risk(found) else f"{text}."
