"""A statement against a final, figure by figure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.statement import Kind, MarginStatement, Stated
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import Charge, Final

_Subject = tuple[Kind, str | None, str | None, str | None, str | None]


class StatementDifference(Struct, frozen=True):
    """`theirs` is null where the statement has no row. `difference` is theirs less ours."""

    level: Kind
    cm: str | None
    tm: str | None
    client: str | None
    commodity: str | None
    ours: str
    theirs: str | None
    difference: str


@dataclass(frozen=True)
class Comparison:
    """`left_out` counts our figures that belong to members for whom the statement does not speak."""

    compared: int
    differences: list[StatementDifference]
    left_out: int


@exact
def compare(statement: MarginStatement, final: Final, tolerance: Decimal = ZERO) -> Comparison:
    our_figures = [figure for figure in _figures_of(final) if figure.kind in statement.kinds]
    scope = _scope_of(statement)
    ours = [figure for figure in our_figures if scope.covers(figure.cm or "", figure.tm)]
    theirs = _with_all_codes(statement, ours)
    by_commodity = {figure.kind for figure in theirs if figure.commodity}
    by_commodity -= {figure.kind for figure in theirs if figure.amount and not figure.commodity}
    our_totals, their_totals = _totals(ours, by_commodity), _totals(theirs, by_commodity)
    only_ours = [each for each in our_totals if each not in their_totals]
    unequal = [each for each, amount in their_totals.items() if amount != our_totals.get(each, ZERO)]
    unequal += [each for each in only_ours if our_totals[each]]
    unequal.sort(key=lambda subject: [part or "" for part in subject])
    differences = [_difference(each, our_totals.get(each, ZERO), their_totals.get(each)) for each in unequal]
    differences = [each for each in differences if abs(Decimal(each.difference)) > tolerance]
    differences.sort(key=lambda each: abs(Decimal(each.difference)), reverse=True)
    return Comparison(len(their_totals) + len(only_ours), differences, len(our_figures) - len(ours))


def uncompared(statements: Sequence[MarginStatement], final: Final) -> list[Charge]:
    """The charges that no statement speaks for, either by themselves or as part of a block."""
    scopes = [(statement.kinds, _scope_of(statement)) for statement in statements]
    return [
        charge
        for charge in final.charges
        if not any(
            (charge.level in kinds and scope.covers(charge.cm, charge.tm))
            or ("block" in kinds and scope.covers(charge.cm))
            for kinds, scope in scopes
        )
    ]


def _figures_of(final: Final) -> Iterator[Stated]:
    for charge in final.charges:
        yield Stated(charge.level, charge.cm, charge.tm, charge.client, Decimal(charge.amount), charge.commodity)
    for block in final.blocks:
        yield Stated("block", block.cm, None, None, Decimal(block.amount))


def _scope_of(statement: MarginStatement) -> Scope:
    """The member that it was issued to, or else the one clearing or trading member that all its rows are under."""
    named = statement.issued_to
    if named and all(_may_cover(named, figure) for figure in statement.figures):
        return named
    cms, tms = {figure.cm for figure in statement.figures}, {figure.tm for figure in statement.figures}
    if len(cms) != 1:
        return EVERYONE
    # A list of trading members' own charges is a clearing member's, however short it is.
    of_one = len(tms) == 1 and (statement.kinds != {"trading_member"} or cms == {None})
    return Scope(cms.pop(), tms.pop() if of_one else None)


def _may_cover(scope: Scope, figure: Stated) -> bool:
    if figure.cm is None:
        return scope.tm is None or figure.tm in (None, scope.tm)
    return scope.covers(figure.cm, figure.tm or (scope.tm if figure.kind == "client" else None))


def _with_all_codes(statement: MarginStatement, ours: list[Stated]) -> list[Stated]:
    """Fill in the codes that the statement leaves out, where only one entity of ours fits."""
    members: dict[tuple[Kind, str | None], set[tuple[str | None, str | None]]] = defaultdict(set)
    for figure in ours:
        members[figure.kind, figure.client].add((figure.cm, figure.tm))
    filled = []
    for figure in statement.figures:
        if (above := members.get((figure.kind, figure.client))) is None:
            filled.append(figure)
            continue
        fits = [(cm, tm) for cm, tm in above if figure.cm in (None, cm) and figure.tm in (None, tm)]
        if len(fits) > 1:
            under = " and ".join(sorted("/".join(filter(None, codes)) for codes in fits)[:2])
            raise UsageError(
                f"{statement.file} does not say whose {figure.client or figure.tm or 'figure'!r} is meant, and we "
                f"charge one under {under}. Add the member's column, or give --cm or --tm."
            )
        cm, tm = next(iter(fits), (figure.cm, figure.tm))
        filled.append(structs.replace(figure, cm=cm, tm=tm))
    return filled


def _totals(figures: list[Stated], by_commodity: set[Kind]) -> dict[_Subject, Decimal]:
    totals: dict[_Subject, Decimal] = {}
    for figure in figures:
        commodity = figure.commodity if figure.kind in by_commodity else None
        subject = figure.kind, figure.cm, figure.tm, figure.client, commodity
        totals[subject] = totals.get(subject, ZERO) + figure.amount
    return totals


def _difference(subject: _Subject, ours: Decimal, theirs: Decimal | None) -> StatementDifference:
    return StatementDifference(
        *subject, money(ours), None if theirs is None else money(theirs), money((theirs or ZERO) - ours)
    )
