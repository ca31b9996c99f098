"""The reports that are Excel workbooks."""

from collections.abc import Sequence
from decimal import Decimal

from slabwatch.files.reports.csv_reports import AMOUNT_HEADING, CODE_HEADINGS
from slabwatch.files.reports.sheets import Cell, Share, TableSheet, Total, tables_workbook
from slabwatch.files.reports.totals import codes_of_charge, total
from slabwatch.schemas.outputs import Charge, Final

_HEADINGS = ("Commodity", "Side", "OI (Rs)", "Market OI (Rs)", "Share", "Slab", f"{AMOUNT_HEADING} (Rs)")


def member_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    """A clearing member's own charges, and the block that they make with its clients'."""
    own = [charge for charge in charges if charge.level == "clearing_member"]
    totals = [
        Total("Total of own charges", total(own)),
        Total("Clients' charges", total(charge for charge in charges if charge.level == "client"), is_bold=False),
        Total(f"Block on {final.applies_to}", total(charges)),
    ]
    return _workbook(final, "Clearing member", f"clearing member {member}", CODE_HEADINGS[:1], own, totals)


def clients_workbook(final: Final, member: str, charges: list[Charge]) -> bytes:
    totals = [Total("Total", total(charges))]
    return _workbook(final, "Clients", f"the clients of member {member}", CODE_HEADINGS, charges, totals)


def _workbook(
    final: Final, name: str, whose: str, codes: Sequence[str], charges: list[Charge], totals: list[Total]
) -> bytes:
    note = f"Business day {final.date}, blocked on {final.applies_to}. Revision {final.revision}.\n"
    note += f"Rules: {final.rulebook}" + (f" ({final.circular})" if final.circular else "")
    rows = [_cells(charge) for charge in charges]
    sheet = TableSheet(name, f"Concentration margin of {whose}", note, [*codes, *_HEADINGS], rows, totals)
    return tables_workbook([sheet], final.date)


def _cells(charge: Charge) -> list[Cell]:
    shown = charge.workings
    figures = Decimal(shown.open_interest), Decimal(shown.base), Share(Decimal(shown.share))
    return [*codes_of_charge(charge), charge.commodity, shown.side, *figures, charge.slab, Decimal(charge.amount)]
