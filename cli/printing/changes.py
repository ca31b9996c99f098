"""What changed since last night, which a summary leads with."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import click

from slabwatch.cli.printing.output import print_lists
from slabwatch.desk.amounts import sum_of
from slabwatch.margin.blocks import FundedBlock, funded
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import exact, in_crore, rupees, some_of
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.tables import CollateralRow

BLOCK_HEADINGS = ["Clearing member", ">Block (Rs)", ">Collateral (Rs)", ">Shortfall (Rs)"]


@dataclass(frozen=True)
class Totals:
    """A day at a glance. `charged` holds commodities with entities' keys."""

    date: str
    blocks: Sequence[FundedBlock]
    charged: Sequence[tuple[str, str]]
    eligible: Sequence[str]

    @property
    def block(self) -> Decimal:
        return sum_of(block.amount for block in self.blocks)

    @property
    def shortfall(self) -> Decimal | None:
        """Of the members whose collateral is known. None if there are blocks, and no such member."""
        known = [block.shortfall for block in self.blocks if block.shortfall is not None]
        return sum_of(known) if known or not self.blocks else None


def block_cells(block: FundedBlock) -> list[str]:
    if block.collateral is None or block.shortfall is None:
        return [block.cm, rupees(block.amount), "unknown", ""]
    return [block.cm, rupees(block.amount), rupees(block.collateral), rupees(block.shortfall)]


def totals_of(final: Final, collateral: Mapping[str, CollateralRow]) -> Totals:
    charges = sorted(final.charges, key=lambda charge: Decimal(charge.amount), reverse=True)
    charged = [(charge.commodity, entity_key(charge.cm, charge.tm, charge.client)) for charge in charges]
    blocks = [funded(block.cm, block.amount, collateral) for block in final.blocks]
    return Totals(str(final.date), blocks, charged, final.eligible)


def print_changes(now: Totals, before: Totals | None) -> None:
    click.echo(f"Block: {_against(now.block, before.block if before else None, before)}")
    if now.shortfall is not None and (now.blocks or (before and before.shortfall)):
        text = _against(now.shortfall, before.shortfall if before else None, before)
        unknown = [block.cm for block in now.blocks if block.shortfall is None]
        click.echo(f"Shortfall: {text}" + (f" (collateral unknown for {some_of(unknown)})" if unknown else ""))
    if before is not None:
        changes = {
            "Newly charged": _entities(now.charged, set(before.charged)),
            "No longer charged": _entities(before.charged, set(now.charged)),
            "Became eligible": [name for name in now.eligible if name not in before.eligible],
            "No longer eligible": [name for name in before.eligible if name not in now.eligible],
        }
        print_lists({label: [some_of(names)] for label, names in changes.items() if names})


@exact
def _against(now: Decimal, before: Decimal | None, day: Totals | None) -> str:
    if before is None or day is None:
        return _amount(now)
    if now == before:
        return f"{_amount(now)}, as on {day.date}"
    if not now or not before:
        return f"{_amount(now)}, against {_amount(before)} on {day.date}"
    way = "up" if now > before else "down"
    return f"{_amount(now)}, {way} {in_crore(abs(now - before))} from {_amount(before)} on {day.date}"


def _amount(amount: Decimal) -> str:
    return in_crore(amount) if amount else "none"


def _entities(charged: Sequence[tuple[str, str]], but: Collection[tuple[str, str]]) -> list[str]:
    return [f"{label_of(key)} in {commodity}" for commodity, key in charged if (commodity, key) not in but]
