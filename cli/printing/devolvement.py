"""The figures with tonight's devolvement, beside those without."""

from decimal import Decimal
from typing import TYPE_CHECKING

import click

from slabwatch.cli.printing.changes import block_cells
from slabwatch.cli.printing.output import print_each, print_table, say
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import counted, in_crore, rupees

if TYPE_CHECKING:
    from slabwatch.desk.answers import Devolvement

_AMOUNTS = [">Without (Rs)", ">With devolvement (Rs)"]
_CHARGES_SHOWN = 20


def print_devolvement_line(devolvement: "Devolvement") -> None:
    expiring = f"Options expire today{f' in {names}' if (names := ', '.join(devolvement.commodities)) else ''}."
    short = [block for block in devolvement.blocks if Decimal(block.shortfall or 0)]
    parts = [
        f"{expiring} With devolvement: {in_crore(devolvement.amount)}, against "
        f"{in_crore(devolvement.previous_amount)} without.",
        *(f"{block.cm} would be short by {in_crore(block.shortfall or '0')}." for block in short),
        *(f"The charges in {name} are unknown, and left out." for name in devolvement.unknown),
    ]
    say(" ".join(parts), bold=True)


def print_devolvement_tables(devolvement: "Devolvement") -> None:
    if charges := devolvement.charges:
        rows = [
            [
                *(
                    each.commodity,
                    each.level.replace("_", " "),
                    label_of(each.key),
                    f"{each.previous_slab} to {each.slab}",
                ),
                *(rupees(each.previous_amount), rupees(each.amount)),
            ]
            for each in charges[:_CHARGES_SHOWN]
        ]
        print_table("What devolvement changes", ["Commodity", "Level", "Code", ">Slab", *_AMOUNTS], rows)
        if more := len(charges[_CHARGES_SHOWN:]):
            click.echo(f"And {counted(more, 'smaller charge')}, which --json lists.")
    if charges and devolvement.blocks:
        headings = ["Clearing member", *_AMOUNTS, ">Collateral (Rs)", ">Shortfall (Rs)"]
        rows = [[each.cm, rupees(each.previous_amount), *block_cells(each)[1:]] for each in devolvement.blocks]
        print_table("Blocks with devolvement", headings, rows)
    print_each("Provisional, with devolvement", devolvement.provisional)
