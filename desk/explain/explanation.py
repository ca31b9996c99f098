"""One client's or member's figure, step by step."""

import datetime as dt
from collections.abc import Awaitable, Callable
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.amounts import total_of
from slabwatch.desk.expiry.last_day import expiring_options
from slabwatch.desk.explain.breakdown import Breakdown, break_down
from slabwatch.desk.explain.narrative import narrate, sharing_step
from slabwatch.desk.explain.shares import Sharing, sharing_of
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import no_position
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Standing
from slabwatch.desk.top.ranker import Query, Ranker
from slabwatch.desk.words import Step
from slabwatch.schemas.entities import Level, codes_of, level_of
from slabwatch.schemas.numbers import in_crore, rupees

WithLimits = Callable[[list[Standing]], Awaitable[list[Standing]]]
_CLIENTS_SHOWN = 10


class Explained(Breakdown, frozen=True):
    """A commodity's figures, and the same as steps for people. A member's `sharing` is there if it was asked for."""

    steps: list[Step]
    sharing: Sharing | None


class Explanation(Struct, frozen=True):
    """`amount` is the entity's own charge over `commodities`. A member's does not include its clients' charges.

    `with_devolvement` is the same once today's expiring options have devolved, and is null if there are none.
    """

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
    with_devolvement: str | None

    @property
    def total_words(self) -> str:
        """The exact amount, and then the same in crore or lakh."""
        standings = [each.standing for each in self.commodities if each.standing.treatment != "not_covered"]
        unknown = [standing.commodity for standing in standings if standing.unknown]
        if self.commodities and len(unknown) == len(standings):
            return "unknown" if unknown else "not covered"
        exact, short = f"Rs {rupees(self.amount)}", in_crore(self.amount)
        rest = f", and an unknown amount in {', '.join(unknown)}" if unknown else ""
        return f"{exact}{rest}" if short == exact else f"{exact} ({short}){rest}"


async def explain(
    source: FigureReader,
    ranker: Ranker,
    overview: Overview,
    key: str,
    only: str | None,
    shared: bool = False,
    with_limits: WithLimits | None = None,
) -> Explanation:
    """In the commodity `only`, or else in each that the entity holds. A `shared` charge reads every client."""
    known = []
    for name in overview.commodities:
        if only not in (None, name):
            continue
        if explained := await _explain_in(source, ranker, overview, key, name, shared, with_limits):
            known.append(explained)
    rules = overview.rules
    devolved = await ranker.devolved(overview)
    amounts = {each.commodity: each.amount for each in known}
    tonight = devolved.total(key, amounts, only) if devolved else None
    if rules is None or (not known and tonight is None):
        raise no_position(key, only)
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
        amount=total_of(each.amount for each in held),
        provisional=sorted({reason for each in held for reason in each.provisional}),
        commodities=sorted(held, key=lambda each: Decimal(each.amount), reverse=True),
        revision=overview.revision,
        stale=overview.is_stale,
        with_devolvement=tonight,
    )


async def _explain_in(
    source: FigureReader,
    ranker: Ranker,
    overview: Overview,
    key: str,
    commodity: str,
    shared: bool,
    with_limits: WithLimits | None,
) -> Explained | None:
    holdings, is_client = await source.holdings(commodity, [key]), level_of(key) == "client"
    if holdings is None or key not in holdings.rows:
        return None
    expiring = await expiring_options(source, holdings, key) if is_client and overview.is_open else {}
    breakdown = break_down(holdings, key, ranker.last_close(overview).amount(commodity, key), expiring)
    if devolved := await ranker.devolved(overview):
        doubts = sorted(set(devolved.doubts.get(commodity, ())) - set(breakdown.provisional))
        notes = [*breakdown.notes, *(f"With devolvement: {reason}." for reason in doubts)]
        breakdown = structs.replace(breakdown, standing=devolved.beside(breakdown.standing), notes=notes)
    if with_limits:
        [standing] = await with_limits([breakdown.standing])
        breakdown = structs.replace(breakdown, standing=standing)
    clients, sharing = [], None
    if not is_client:
        query = Query(commodity, "client", Scope.under(key))
        clients = (await ranker.top(overview, query, "largest", _CLIENTS_SHOWN)).standings
        if (
            shared
            and Decimal(breakdown.amount)
            and (everyone := await source.holdings_under(commodity, query.scope, [key]))
        ):
            sharing = sharing_of(everyone, key, breakdown.standing.side, breakdown.amount)
    steps = narrate(breakdown, holdings.assessor.terms, clients)
    return Explained(
        **structs.asdict(breakdown), steps=[*steps, sharing_step(sharing)] if sharing else steps, sharing=sharing
    )
