"""Matches a table's rows with charged clients."""

from collections.abc import Sequence
from decimal import Decimal

from slabwatch.files.reading.tables.table import Row
from slabwatch.files.reports.csv_reports import as_text
from slabwatch.files.reports.totals import Codes, totals_at
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.outputs import Final


class FirmClients:
    """A row is matched in each final apart, since a client's members have other codes on another exchange."""

    def __init__(self, finals: Sequence[Final], cm: str | None, tm: str | None) -> None:
        self._finals = [_FinalClients(final, cm, tm) for final in finals]

    def accounts_for(self, row: Row) -> bool:
        return any(clients.accounts_for(row) for clients in self._finals)

    @exact
    def claim(self, row: Row) -> Decimal:
        return sum((clients.claim(row) for clients in self._finals), ZERO)

    @exact
    def amounts(self, claimed: bool) -> dict[Codes, Decimal]:
        """Of the clients that a row has claimed, or of the others."""
        totals: dict[Codes, Decimal] = {}
        for clients in self._finals:
            for codes, amount in clients.amounts.items():
                if (codes in clients.rows) == claimed:
                    totals[codes] = totals.get(codes, ZERO) + amount
        return totals


class _FinalClients:
    """One final's charged clients, each of which may be claimed by one row."""

    def __init__(self, final: Final, cm: str | None, tm: str | None) -> None:
        charges = (c for c in final.charges if cm in (None, c.cm) and tm in (None, c.tm))
        self.amounts = totals_at("client", charges)
        self.rows: dict[Codes, Row] = {}
        self._by_code: dict[str, list[Codes]] = {}
        for codes in self.amounts:
            *_, client = codes
            self._by_code.setdefault(client, []).append(codes)

    def accounts_for(self, row: Row) -> list[Codes]:
        """A member that the row does not name may be any."""
        named = [codes for client in sorted(_spellings(row, "client")) for codes in self._by_code.get(client, ())]
        return [(cm, tm, client) for cm, tm, client in named if _may_be(row, "cm", cm) and _may_be(row, "tm", tm)]

    def claim(self, row: Row) -> Decimal:
        accounts = self.accounts_for(row)
        if not accounts:
            return ZERO
        if len(accounts) > 1:
            both = " or ".join("/".join(codes) for codes in accounts[:2])
            raise row.error("client", f"this could be {both}. Add CM and TM columns, or give --cm and --tm")
        first = self.rows.setdefault(accounts[0], row)
        if first is not row:
            advice = "Its amount can be added only once, so keep one row for it, or tell them apart by a TM column"
            raise row.error("client", f"{'/'.join(accounts[0])} is also at {first.place}. {advice}")
        return self.amounts[accounts[0]]


def _may_be(row: Row, field: str, code: str) -> bool:
    return row.blank(field) or code in _spellings(row, field)


def _spellings(row: Row, field: str) -> set[str]:
    """The cell as written, without what a spreadsheet added, and without the apostrophe that guards a formula."""
    text = row.text(field)
    spellings = {text, text[1:]} if as_text(text[1:]) == text else {text}
    if row.table.conventions.may_have_thousands_points(text):
        spellings.add(text.replace(".", ""))
    try:
        return spellings | {row.code(field)}
    except SlabwatchError:
        return spellings
