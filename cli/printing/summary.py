"""The short account of a day that `run` and `close` print."""

from collections.abc import Mapping
from decimal import Decimal

import click
import msgspec

from slabwatch.cli.printing.output import print_table, tell
from slabwatch.engine.close.blocker import shortfall
from slabwatch.schemas import tables
from slabwatch.schemas.entities import codes_of, entity_key, label_of, level_of
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.numbers import ZERO, exact, money, rupees
from slabwatch.schemas.outputs import Final, MemberBlock

_SHOWN = 10


def print_final(final: Final, collateral: Mapping[str, tables.CollateralRow]) -> None:
    click.echo(f"{final.date} is final (revision {final.revision}), to be blocked on {final.applies_to}")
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
    if final.blocks:
        rows = [(block.cm, rupees(block.amount), *_cover(block, collateral.get(block.cm))) for block in final.blocks]
        print_table("Blocks", ["Clearing member", ">Block (Rs)", ">Collateral (Rs)", ">Shortfall (Rs)"], rows)
    click.echo()
    for warning in final.warnings:
        tell(f"Warning for {final.date}: {warning}")


@exact
def live_figures(stored: tables.Tables) -> dict[str, object]:
    """The open day in the shape of a final, from the books' tables."""
    summaries = [msgspec.json.decode(row, type=tables.Summary) for row in stored.get(tables.SUMMARIES, {}).values()]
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
        "blocks": [{"cm": cm, "amount": money(amount)} for cm, amount in sorted(blocks.items())],
    }


def print_live(live: Mapping[str, object]) -> None:
    figures = msgspec.to_builtins(live)
    click.echo(f"{figures['date']} is still open. These figures are LIVE, not final")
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
    if figures["blocks"]:
        rows = [(block["cm"], rupees(block["amount"])) for block in figures["blocks"]]
        print_table("Blocks, if the day closed now", ["Clearing member", ">Block (Rs)"], rows)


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


def _cover(block: MemberBlock, collateral: tables.CollateralRow | None) -> tuple[str, str]:
    if collateral is None:
        return "unknown", ""
    return rupees(collateral.amount), rupees(shortfall(block.amount, collateral.amount))
