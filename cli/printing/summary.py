"""The short account of a day that `run` and `close` print."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

import click

from slabwatch.cli.printing.changes import BLOCK_HEADINGS, Totals, block_cells, first_few, print_changes, totals_of
from slabwatch.cli.printing.output import print_headline, print_table, tell
from slabwatch.desk.amounts import collateral_age
from slabwatch.desk.words import percent
from slabwatch.margin.blocks import FundedBlock, funded
from slabwatch.schemas import tables
from slabwatch.schemas.entities import entity_key, label_of, level_of
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.numbers import rupees
from slabwatch.schemas.outputs import Final

_SHOWN = 10


def print_final(final: Final, collateral: Mapping[str, tables.CollateralRow], previous: Totals | None = None) -> None:
    age = collateral_age(collateral, (block.cm for block in final.blocks), final.date)
    print_headline(f"{final.date} is final (revision {final.revision}), to be blocked on {final.applies_to}", age)
    print_changes(totals_of(final, collateral), previous)
    click.echo(f"Rules: {final.rulebook} ({final.circular}), market OI from the {final.market_oi}")
    click.echo(f"Eligible: {', '.join(final.eligible) or 'none'}")
    for label, names in (
        ("Not covered", final.not_covered),
        ("Lot sizes that rest on brokers' lists alone", final.unconfirmed),
        ("Accepted", final.accepted),
    ):
        if names:
            click.echo(f"{label}: {', '.join(names)}")
    click.echo(f"Hedge codes in force: {first_few(final.hedge_codes, _SHOWN) or 'none'}")
    if final.charges or not any(warning.startswith("unknown:") for warning in final.warnings):
        print_charges(
            [
                ShownCharge(c.commodity, entity_key(c.cm, c.tm, c.client), c.workings.share, c.slab, c.amount, c.breach)
                for c in final.charges
            ],
            final.at_least,
        )
    print_blocks("Blocks", [funded(block.cm, block.amount, collateral) for block in final.blocks], final.at_least)
    click.echo()
    tell_warnings(final)


def tell_warnings(final: Final, but: Collection[str] = ()) -> None:
    for warning in final.warnings:
        if warning not in but:
            tell(f"Warning for {final.date}: {warning}")


def refusal_text(date: object, refusals: list[Refusal]) -> str:
    return "\n".join([f"{date} was not closed.", *(f"  {refusal.cause}: {refusal.message}" for refusal in refusals)])


class ShownCharge(NamedTuple):
    commodity: str
    key: str
    share: str
    slab: int
    amount: str
    breach: bool


def print_charges(charges: list[ShownCharge], at_least: Collection[str] = ()) -> None:
    if not charges:
        click.echo("No concentration margin is due.")
        return
    rows = [
        (
            each.commodity,
            level_of(each.key).replace("_", " "),
            label_of(each.key),
            percent(each.share, 2),
            f"{each.slab}, over the limit" if each.breach else each.slab,
            _amount(each.amount, each.key in at_least),
        )
        for each in sorted(charges, key=lambda each: Decimal(each.amount), reverse=True)[:_SHOWN]
    ]
    title = f"Largest charges ({_SHOWN} of {len(charges)})" if len(charges) > _SHOWN else "Charges"
    print_table(title, ["Commodity", "Level", "Who", ">Share", ">Slab", ">Amount (Rs)"], rows)


def print_blocks(title: str, blocks: list[FundedBlock], at_least: Collection[str] = ()) -> None:
    rows = [[block.cm, _amount(block.amount, block.cm in at_least), *block_cells(block)[2:]] for block in blocks]
    if rows:
        print_table(title, BLOCK_HEADINGS, rows)


def _amount(amount: str, is_seen_in_part: bool) -> str:
    return f"at least {rupees(amount)}" if is_seen_in_part else rupees(amount)
