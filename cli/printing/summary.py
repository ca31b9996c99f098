"""The short account of a day that `run` and `close` print."""

from collections.abc import Collection, Mapping
from decimal import Decimal

import click
import msgspec

from slabwatch.cli.printing.changes import (
    BLOCK_HEADINGS,
    FundedBlock,
    Totals,
    block_cells,
    funded,
    print_changes,
    totals_of,
)
from slabwatch.cli.printing.output import print_table, tell
from slabwatch.engine.machine import rows_of
from slabwatch.schemas import tables
from slabwatch.schemas.entities import codes_of, entity_key, label_of, level_of
from slabwatch.schemas.journal import STANDING_WARNINGS, Refusal
from slabwatch.schemas.numbers import ZERO, exact, money, rupees
from slabwatch.schemas.outputs import Final

_SHOWN = 10


def print_final(final: Final, collateral: Mapping[str, tables.CollateralRow], previous: Totals | None = None) -> None:
    click.echo(f"{final.date} is final (revision {final.revision}), to be blocked on {final.applies_to}")
    print_changes(totals_of(final, collateral), previous)
    click.echo(f"Rules: {final.rulebook} ({final.circular}), market OI from the {final.market_oi}")
    click.echo(f"Eligible: {', '.join(final.eligible) or 'none'}")
    for label, names in (("Not covered", final.not_covered), ("Accepted", final.accepted)):
        if names:
            click.echo(f"{label}: {', '.join(names)}")
    more = f", and {len(final.hedge_codes) - _SHOWN} more" if len(final.hedge_codes) > _SHOWN else ""
    click.echo(f"Hedge codes in force: {', '.join(final.hedge_codes[:_SHOWN]) or 'none'}{more}")
    _print_charges(
        [
            (c.commodity, entity_key(c.cm, c.tm, c.client), c.workings.share, c.slab, c.amount, c.breach)
            for c in final.charges
        ]
    )
    _print_blocks("Blocks", [funded(block.cm, block.amount, collateral) for block in final.blocks])
    click.echo()
    tell_warnings(final)


def tell_warnings(final: Final, but: Collection[str] = ()) -> None:
    """Those that say the same every night share a line, or people would learn to skip them all."""
    standing = []
    for warning in (each for each in final.warnings if each not in but):
        if (code := warning.partition(":")[0]) in STANDING_WARNINGS:
            standing.append(code)
        else:
            tell(f"Warning for {final.date}: {warning}")
    if standing:
        tell(f"Standing warnings for {final.date}, in full in its final: {', '.join(standing)}")


@exact
def live_figures(stored: tables.Tables) -> dict[str, object]:
    """The open day in the shape of a final, from the books' tables."""
    summaries = [msgspec.json.decode(row, type=tables.Summary) for row in stored.get(tables.SUMMARIES, {}).values()]
    collateral = rows_of(stored, tables.COLLATERAL, tables.CollateralRow)
    charges, blocks = [], dict[str, Decimal]()
    for summary in summaries:
        for key, row in sorted(stored.get(tables.table_of(tables.EXPOSURES, summary.commodity), {}).items()):
            exposure, (cm, tm, client) = msgspec.json.decode(row, type=tables.ExposureRow), codes_of(key)
            if Decimal(exposure.amount):
                entity = {"commodity": summary.commodity, "level": level_of(key), "cm": cm, "tm": tm, "client": client}
                charges.append(entity | msgspec.structs.asdict(exposure))
                blocks[cm] = blocks.get(cm, ZERO) + Decimal(exposure.amount)
    return {
        "date": summaries[0].date if summaries else None,
        "rulebook": summaries[0].rulebook if summaries else None,
        "eligible": [summary.commodity for summary in summaries if summary.eligibility.eligible],
        "not_covered": [summary.commodity for summary in summaries if summary.eligibility.because == "not_covered"],
        "awaiting_quotes": [summary.commodity for summary in summaries if _awaits_quotes(summary)],
        "charges": charges,
        "blocks": [funded(cm, money(amount), collateral) for cm, amount in sorted(blocks.items())],
    }


def print_live(live: Mapping[str, object], previous: Totals | None = None) -> None:
    figures = msgspec.to_builtins(live)
    click.echo(f"{figures['date']} is still open. These figures are LIVE, not final")
    blocks = msgspec.convert(figures["blocks"], list[FundedBlock])
    charged = [(c["commodity"], entity_key(c["cm"], c["tm"], c["client"])) for c in figures["charges"]]
    print_changes(Totals(figures["date"], blocks, charged, figures["eligible"]), previous)
    click.echo(f"Rules: {figures['rulebook']}")
    click.echo(f"Eligible: {', '.join(figures['eligible']) or 'none'}")
    for label, name in (("Not covered", "not_covered"), ("Waiting for a price or market OI", "awaiting_quotes")):
        if figures[name]:
            click.echo(f"{label}: {', '.join(figures[name])}")
    _print_charges(
        [
            (c["commodity"], entity_key(c["cm"], c["tm"], c["client"]), c["share"], c["slab"], c["amount"], c["breach"])
            for c in figures["charges"]
        ]
    )
    _print_blocks("Blocks, if the day closed now", blocks)


def refusal_text(date: object, refusals: list[Refusal]) -> str:
    return "\n".join([f"{date} was not closed.", *(f"  {refusal.cause}: {refusal.message}" for refusal in refusals)])


def _awaits_quotes(summary: tables.Summary) -> bool:
    futures = [series for series in summary.market.series.values() if series.kind == "future"]
    return not summary.market.complete or any(series.price is None for series in futures)


def _print_charges(charges: list[tuple[str, str, str, int, str, bool]]) -> None:
    if not charges:
        click.echo("No concentration margin is due.")
        return
    rows = [
        (commodity, level_of(key).replace("_", " "), label_of(key), f"{Decimal(share):.2%}",
         f"{slab}, over the limit" if breach else slab, rupees(amount))
        for commodity, key, share, slab, amount, breach in sorted(charges, key=lambda c: -Decimal(c[4]))[:_SHOWN]
    ]  # fmt: skip
    title = f"Largest charges ({_SHOWN} of {len(charges)})" if len(charges) > _SHOWN else "Charges"
    print_table(title, ["Commodity", "Level", "Who", ">Share", ">Slab", ">Amount (Rs)"], rows)


def _print_blocks(title: str, blocks: list[FundedBlock]) -> None:
    if blocks:
        print_table(title, BLOCK_HEADINGS, map(block_cells, blocks))
