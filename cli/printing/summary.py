"""The short account of a day that `run` and `close` print."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

import click

from slabwatch.cli.printing.changes import BLOCK_HEADINGS, Totals, block_cells, print_changes, totals_of
from slabwatch.cli.printing.devolvement import print_devolvement_line, print_devolvement_tables
from slabwatch.cli.printing.output import print_each, print_headline, print_lists, print_table, printable, tell
from slabwatch.desk.amounts import collateral_age
from slabwatch.desk.words import holder_words, percent, quantity, test_words
from slabwatch.engine.checks.catalog import CHECKS
from slabwatch.files.reports.limits import DayLimits
from slabwatch.margin.blocks import FundedBlock, funded
from slabwatch.schemas import tables
from slabwatch.schemas.capacity import EXAMPLES
from slabwatch.schemas.entities import entity_key, label_of, level_of
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.numbers import grouped, rupees, some_of
from slabwatch.schemas.outputs import Final

if TYPE_CHECKING:
    from slabwatch.desk.answers import LiveFigures

_SHOWN = 10


def print_final(final: Final, collateral: Mapping[str, tables.CollateralRow], previous: Totals | None = None) -> None:
    age = collateral_age(collateral, (block.cm for block in final.blocks), final.date)
    print_headline(f"{final.date} is final (revision {final.revision}), to be blocked on {final.applies_to}", age)
    print_changes(totals_of(final, collateral), previous)
    click.echo(f"Rules: {final.rulebook} ({final.circular}), market OI from the {final.market_oi}")
    click.echo(f"Eligible: {', '.join(final.eligible) or 'none'}")
    unconfirmed = "Lot sizes that rest on brokers' lists alone"
    print_lists({"Not covered": final.not_covered, unconfirmed: final.unconfirmed, "Accepted": final.accepted})
    click.echo(f"Hedge codes in force: {some_of(final.hedge_codes, _SHOWN) or 'none'}")
    if final.charges or not any(warning.startswith("unknown:") for warning in final.warnings):
        _print_charges(
            [
                _Charge(c.commodity, entity_key(c.cm, c.tm, c.client), c.workings.share, c.slab, c.amount, c.breach)
                for c in final.charges
            ],
            final.at_least,
        )
    _print_blocks("Blocks", [funded(block.cm, block.amount, collateral) for block in final.blocks], final.at_least)
    click.echo()
    tell_warnings(final)


def print_live(live: "LiveFigures", previous: Totals | None) -> None:
    click.echo(f"{live.date} is still open. These figures are LIVE, not final")
    charged = [(each.commodity, each.key) for each in live.charges]
    print_changes(Totals(str(live.date), live.blocks, charged, live.eligible), previous)
    if live.devolvement:
        print_devolvement_line(live.devolvement)
    print_each("Provisional", (reason for reason in live.provisional if all(reason != each.says for each in CHECKS)))
    print_each("Provisional", (printable(doubt.in_full) for doubt in live.doubts))
    print_lists({"Rules": [live.rulebook], "Eligible": live.eligible or ["none"], "Not covered": live.not_covered})
    print_lists({"Unknown, and left out of the block": live.unknown})
    print_lists(
        {"Waiting for a price or market OI": [each for each in live.awaiting_quotes if each not in live.unknown]}
    )
    if live.charges or not live.unknown:
        _print_charges([_Charge(c.commodity, c.key, c.share, c.slab, c.amount, c.breach) for c in live.charges])
    _print_blocks("Blocks, if the day closed now", live.blocks)
    if live.devolvement:
        print_devolvement_tables(live.devolvement)


def print_standing_of_final(revision: int | None, stale: bool) -> None:
    if revision is not None and revision > 1:
        click.echo(f"This is revision {revision}.")
    if stale:
        click.echo("STALE: this rests on figures of an earlier day that were corrected since.")


def tell_breaches(limits: DayLimits, when: str) -> None:
    standing = [row for row in limits.rows if row.breach]
    for use in standing[:EXAMPLES]:
        figures = f"{quantity(use.position, use.unit)} against {quantity(use.limit, use.unit)}"
        tell(f"Over a position limit {when}: {printable(holder_words(use))} in {test_words(use)}, with {figures}.")
    if more := len(standing[EXAMPLES:]):
        tell(f"{grouped(more)} more {'is' if more == 1 else 'are'} over a limit: see `slabwatch limits`.")
    if undone := len([peak for peak in limits.peaks if peak.ended]):
        tell(f"Breaches that trades caused {when}, and that were undone: {undone}. See `slabwatch limits --peaks`.")


def tell_warnings(final: Final, but: Collection[str] = ()) -> None:
    for warning in final.warnings:
        if warning not in but:
            tell(f"Warning for {final.date}: {warning}")


def refusal_text(date: object, refusals: list[Refusal]) -> str:
    return "\n".join([f"{date} was not closed.", *(f"  {refusal.cause}: {refusal.message}" for refusal in refusals)])


class _Charge(NamedTuple):
    commodity: str
    key: str
    share: str
    slab: int
    amount: str
    breach: bool


def _print_charges(charges: list[_Charge], at_least: Collection[str] = ()) -> None:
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


def _print_blocks(title: str, blocks: list[FundedBlock], at_least: Collection[str] = ()) -> None:
    rows = [[block.cm, _amount(block.amount, block.cm in at_least), *block_cells(block)[2:]] for block in blocks]
    if rows:
        print_table(title, BLOCK_HEADINGS, rows)


def _amount(amount: str, is_seen_in_part: bool) -> str:
    return f"at least {rupees(amount)}" if is_seen_in_part else rupees(amount)
