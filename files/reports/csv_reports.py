"""The reports that are CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence

from slabwatch.files.reports.totals import codes_of_charge, totals_at
from slabwatch.schemas.entities import Level
from slabwatch.schemas.numbers import money
from slabwatch.schemas.outputs import Charge, Final

CODE_HEADINGS = ("CM", "TM", "Client Code")
AMOUNT_HEADING = "Concentration Margin"


def by_commodity(final: Final, _member: str, charges: list[Charge]) -> bytes:
    """A row for each charge. All are of one level."""
    codes = CODE_HEADINGS[: len(codes_of_charge(charges[0]))]
    rows = [("Date", *codes, "Commodity", "Unit", "OI", "Market OI", "Share", "Slab", AMOUNT_HEADING)]
    for charge in charges:
        shown = charge.workings
        figures = (shown.unit, shown.open_interest, shown.base, shown.share, str(charge.slab), charge.amount)
        rows.append((str(final.date), *map(as_text, codes_of_charge(charge)), charge.commodity, *figures))
    return as_csv(rows)


def by_entity(final: Final, _member: str, charges: list[Charge]) -> bytes:
    """MCCIL's layout: a row for each entity, over all commodities. All are of one level."""
    codes = CODE_HEADINGS[: len(codes_of_charge(charges[0]))]
    return totals_csv(final, charges[0].level, charges, ("Date", *codes, AMOUNT_HEADING))


def totals_csv(final: Final, level: Level, charges: list[Charge], headings: Sequence[str]) -> bytes:
    amounts = totals_at(level, charges).items()
    return as_csv([headings, *((str(final.date), *map(as_text, codes), money(amount)) for codes, amount in amounts)])


def as_text(code: str) -> str:
    """With an apostrophe where a spreadsheet would run it as a formula."""
    return f"'{code}" if code.startswith(("=", "+", "-", "@")) else code


def as_csv(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
