"""A final's reports, as one member may have them."""

from pathlib import PurePosixPath

from slabwatch.desk.scope import Scope
from slabwatch.files.reports.members import MemberReport, client_margins, member_reports
from slabwatch.files.reports.names import file_stems
from slabwatch.schemas.outputs import Final

CLIENT_MARGINS = "client_margins.csv"


def name_of_part(name: str, scope: Scope) -> str:
    """Such as `client_margins_only_CM1_TM1.csv`."""
    codes = [code for code in (scope.cm, scope.tm) if code]
    path, stems = PurePosixPath(name), file_stems(codes)
    return "_".join([path.stem, "only", *map(stems.__getitem__, codes)]) + path.suffix if codes else name


def reports_for(final: Final, scope: Scope) -> dict[str, bytes]:
    """They are written from its own rows alone. One that lacks some of its rows is named as a part."""
    own = scope.part_of(final)
    files = {name_of_part(CLIENT_MARGINS, scope): client_margins(own)}
    for report in member_reports(final):
        rows = [charge for charge in report.charges if scope.covers(charge.cm, charge.tm)]
        if rows and _is_addressed_to(report, scope):
            name = report.name if len(rows) == len(report.charges) else name_of_part(report.name, scope)
            files[name] = report.write(own, report.member, rows)
    return files


def _is_addressed_to(report: MemberReport, scope: Scope) -> bool:
    """A trading member gets no clearing member's report, even where one code has both roles."""
    return scope.tm is None or (report.member == scope.tm and "tm" in report.readers)
