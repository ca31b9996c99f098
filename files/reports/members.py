"""Which member gets which file, and whose rows are in it."""

from collections.abc import Callable
from dataclasses import dataclass

from slabwatch.files.reports.csv_reports import as_csv, as_text, by_commodity, by_entity, totals_csv
from slabwatch.files.reports.names import file_stems
from slabwatch.files.reports.totals import codes_of_charge, totals_at
from slabwatch.files.reports.workbooks import clients_workbook, member_workbook
from slabwatch.schemas.entities import Level
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import Charge, Final


@dataclass(frozen=True)
class _ReportLayout:
    """The charges of `levels` go to the members that the fields in `readers` name."""

    name: str
    levels: tuple[Level, ...]
    readers: tuple[str, ...]
    write: Callable[[Final, str, list[Charge]], bytes]


_REPORTS = {
    "mcxccl": (
        _ReportLayout("Conc_Margin_{}.xlsx", ("clearing_member", "client"), ("cm",), member_workbook),
        _ReportLayout("Conc_Margin_CLI_{}.xlsx", ("client",), ("cm", "tm"), clients_workbook),
    ),
    "nccl": (
        _ReportLayout("CM_Con_Margin_{}.csv", ("clearing_member",), ("cm",), by_commodity),
        _ReportLayout("TM_Con_Margin_{}.csv", ("client",), ("cm",), by_commodity),
        _ReportLayout("Client_Con_Margin_{}.csv", ("client",), ("tm",), by_commodity),
    ),
    "mccil": (
        _ReportLayout("Concentration_Margin_{}.csv", ("trading_member",), ("cm", "tm"), by_entity),
        _ReportLayout("Concentration_Margin_CLI_{}.csv", ("client",), ("cm", "tm"), by_entity),
    ),
}
# For a clearing corporation whose own layout we do not have.
_PLAIN_REPORTS = (
    _ReportLayout("CM_Con_Margin_{}.csv", ("clearing_member",), ("cm",), by_commodity),
    _ReportLayout("TM_Con_Margin_{}.csv", ("trading_member",), ("cm", "tm"), by_commodity),
    _ReportLayout("Client_Con_Margin_{}.csv", ("client",), ("cm", "tm"), by_commodity),
)


@dataclass(frozen=True)
class MemberReport:
    """One file, for `member` in any of the roles in `readers`, which are `cm` and `tm`."""

    name: str
    member: str
    readers: tuple[str, ...]
    charges: list[Charge]
    write: Callable[[Final, str, list[Charge]], bytes]


def member_reports(final: Final) -> list[MemberReport]:
    """In order of name."""
    charges = sorted(final.charges, key=lambda charge: (codes_of_charge(charge), charge.commodity))
    stems = file_stems({code for charge in charges for code in codes_of_charge(charge)[:2]})
    reports = []
    for layout in _REPORTS.get(final.family, _PLAIN_REPORTS):
        for member, rows in _by_reader(layout, charges).items():
            name = f"{stems[member]}_{layout.name.format(f'{final.date:%d%m%Y}')}"
            reports.append(MemberReport(name, member, layout.readers, rows, layout.write))
    return sorted(reports, key=lambda report: report.name)


def report_files(final: Final) -> dict[str, bytes]:
    """The content of each member's report, by file name."""
    return {report.name: report.write(final, report.member, report.charges) for report in member_reports(final)}


def _by_reader(report: _ReportLayout, charges: list[Charge]) -> dict[str, list[Charge]]:
    """A code that both clears and trades has one file of this name, with its rows in either role, each once."""
    rows: dict[str, list[Charge]] = {}
    for charge in charges:
        if charge.level in report.levels:
            for member in {getattr(charge, field) for field in report.readers}:
                rows.setdefault(member, []).append(charge)
    return rows


def client_margins(final: Final) -> bytes:
    """Each charged client's amount over all commodities, with no member's charge in it."""
    return totals_csv(final, "client", final.charges, ("date", "cm", "tm", "client", "amount"))


@exact
def client_blocks(final: Final, before: Final | None) -> bytes:
    """What to block or release for each client that is charged, or was at the close `before`."""
    amounts, previous = totals_at("client", final.charges), totals_at("client", before.charges if before else [])
    rows: list[tuple[str, ...]] = [("date", "cm", "tm", "client", "amount", "previous_amount", "change")]
    for codes in sorted({*amounts, *previous}):
        now, was = amounts.get(codes, ZERO), previous.get(codes, ZERO)
        if now or was:
            rows.append((str(final.date), *map(as_text, codes), money(now), money(was), money(now - was)))
    return as_csv(rows)
