"""One client's or member's figure, step by step."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.explain.breakdown import Breakdown, break_down
from slabwatch.desk.explain.narrative import Step, narrate
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.top.ranking import Query, Ranker
from slabwatch.schemas.entities import Level, codes_of, label_of, level_of
from slabwatch.schemas.numbers import ZERO, money

_CLIENTS_SHOWN = 10


class Explained(Breakdown, frozen=True):
    """A commodity's figures, and the same as steps for people."""

    steps: list[Step]


class Explanation(Struct, frozen=True):
    """`amount` is the entity's own charge over `commodities`. A member's does not include its clients' charges."""

    level: Level
    cm: str
    tm: str | None
    client: str | None
    date: dt.date
    applies_to: dt.date
    status: Status
    rulebook: str
    circular: str
    readings: dict[str, str | bool]
    amount: str
    commodities: list[Explained]
    provisional: list[str]
    revision: int | None
    stale: bool


async def explain(source: FigureReader, ranker: Ranker, overview: Overview, key: str, only: str | None) -> Explanation:
    """In the commodity `only`, or else in each that the entity holds."""
    known = []
    for name in overview.commodities:
        if only in (None, name) and (explained := await _explain_in(source, ranker, overview, key, name)):
            known.append(explained)
    rules = overview.rules
    if not known or rules is None:
        raise NotFoundError(f"{label_of(key)} has no position in {only or 'any commodity'}. Codes are matched exactly.")
    held = [each for each in known if each.positions or each.long_side or each.short_side] or known
    return Explanation(
        level_of(key),
        *codes_of(key),
        date=rules.date,
        applies_to=rules.applies_to,
        status=overview.status,
        rulebook=rules.name,
        circular=rules.version.circular,
        readings=rules.readings,
        amount=money(sum((Decimal(each.amount) for each in held), ZERO)),
        provisional=sorted({reason for each in held for reason in each.provisional}),
        commodities=sorted(held, key=lambda each: Decimal(each.amount), reverse=True),
        revision=overview.revision,
        stale=overview.staleness is not None,
    )


async def _explain_in(
    source: FigureReader, ranker: Ranker, overview: Overview, key: str, commodity: str
) -> Explained | None:
    holdings = await source.holdings(commodity, [key])
    if holdings is None or key not in holdings.rows:
        return None
    breakdown = break_down(holdings, key, (await ranker.last_close(overview)).amount(commodity, key))
    clients = []
    if level_of(key) != "client":
        query = Query(commodity, "client", Scope(*codes_of(key)[:2]))
        clients = (await ranker.top(overview, query, "largest", _CLIENTS_SHOWN)).standings
    return Explained(**structs.asdict(breakdown), steps=narrate(breakdown, holdings.assessor.terms, clients))
