"""How many lots of what must be closed for a client, or a member's own charge, to come down to a slab."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.desk.explain.shares import charged_side_by_client
from slabwatch.desk.lots import SIDE_SERIES
from slabwatch.desk.reduce.fewest import CutSearch
from slabwatch.desk.reduce.plan import PlannedOrder, plan_for
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.lookup import no_position
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS, Standing, Treatment
from slabwatch.desk.words import Step
from slabwatch.margin.order import Order
from slabwatch.schemas.entities import Level, codes_of, entity_key, label_of, level_of
from slabwatch.schemas.market import SeriesKind, series_name
from slabwatch.schemas.numbers import counted, grouped, in_crore

DEFAULT_CLIENTS = 50
_HEADINGS = ["Contract", ">Held (lots)", "Side", ">Lots", ">If OI falls"]
_PLAN_HEADINGS = ["Contract", "Side", ">Lots"]
_ORDERS_SHOWN = 50
_ANY_ONE = (
    "Any one of these would do in place of the plan for {}. The first figure keeps market OI as it is. The second "
    "takes each closed lot out of market OI too, and is the safer."
)


class Cut(Struct, frozen=True):
    """The fewest lots to close in this contract alone, of the `held` that the client has. Null if none is enough.

    `lots` keeps market OI fixed, and `lots_if_oi_falls` takes each closed lot out of it too.
    """

    symbol: str
    expiry: dt.date
    option: SeriesKind | None
    side: Literal["buy", "sell"]
    lots: int | None
    lots_if_oi_falls: int | None
    held: int
    cm: str
    tm: str | None
    client: str | None

    @property
    def contract(self) -> str:
        return series_name(self.symbol, self.expiry, self.option)

    @property
    def lots_words(self) -> list[str]:
        return ["not enough" if count is None else grouped(count) for count in (self.lots, self.lots_if_oi_falls)]


class CommodityCuts(Struct, frozen=True):
    """`amount` and `slab` are as they stand. `clients_left_out` counts a member's smaller clients on that side.

    The orders of `plan` reach the slab together, with market OI fixed. Each of `contracts` is taken alone.
    """

    commodity: str
    amount: str
    slab: int
    treatment: Treatment
    plan: list[PlannedOrder]
    contracts: list[Cut]
    clients_left_out: int
    provisional: list[str]


class Reduction(Struct, frozen=True):
    """`commodities` are those above `to_slab`. The entity may be above it in the `unknown` ones too.

    `headline` and `steps` say the same in words.
    """

    level: Level
    cm: str
    tm: str | None
    client: str | None
    date: dt.date
    status: Status
    rulebook: str
    to_slab: int
    commodities: list[CommodityCuts]
    unknown: list[str]
    provisional: list[str]
    notes: list[str]
    stale: bool
    headline: str
    steps: list[Step]


async def reduction(
    source: FigureReader,
    overview: Overview,
    key: str,
    to_slab: int = 0,
    only: str | None = None,
    clients: int = DEFAULT_CLIENTS,
) -> Reduction:
    """In the commodity `only`, or else in each. For a member, its largest `clients` are each taken alone."""
    found = [await source.holdings(name, [key]) for name in overview.commodities if only in (None, name)]
    held = [each for each in found if each and key in each.rows]
    if overview.rules is None or not held:
        raise no_position(key, only)
    standings = [each.standing(key) for each in held]
    cuts = [
        await _cuts_in(source, holdings, standing, to_slab, clients)
        for holdings, standing in zip(held, standings, strict=True)
        if standing.slab > to_slab
    ]
    cuts.sort(key=lambda each: Decimal(each.amount), reverse=True)
    unknown = [standing.commodity for standing in standings if standing.unknown]
    return Reduction(
        level_of(key),
        *codes_of(key),
        date=overview.rules.date,
        status=overview.status,
        rulebook=overview.rules.name,
        to_slab=to_slab,
        commodities=cuts,
        unknown=unknown,
        provisional=sorted({reason for standing in standings for reason in standing.provisional}),
        notes=list(_notes(overview, key, held)),
        stale=overview.is_stale,
        headline=_headline(key, to_slab, bool(cuts), bool(unknown)),
        steps=[step for each in cuts for step in (plan_step(each), *alone_steps(each, level_of(key) != "client"))],
    )


async def _cuts_in(
    source: FigureReader, holdings: Holdings, standing: Standing, to_slab: int, clients: int
) -> CommodityCuts:
    accounts = [standing.key]
    if standing.level != "client":
        holdings = (
            await source.holdings_under(standing.commodity, Scope.under(standing.key), [standing.key]) or holdings
        )
        sizes = charged_side_by_client(holdings, standing.key, standing.side)
        accounts = sorted(sizes, key=lambda account: (-sizes[account], account))
    cuts = [cut for account in accounts[:clients] for cut in _cuts_of(holdings, account, standing, to_slab)]
    left_out, plan = len(accounts[clients:]), plan_for(holdings, standing.key, to_slab)
    return CommodityCuts(
        standing.commodity,
        standing.amount,
        standing.slab,
        standing.treatment,
        plan,
        cuts,
        left_out,
        standing.provisional,
    )


def _cuts_of(holdings: Holdings, account: str, aimed_at: Standing, to_slab: int) -> Iterator[Cut]:
    assessor, held, hedged = holdings.assessor, holdings.lots(account), account in holdings.hedge_codes
    for_member, (kind, sign) = aimed_at.level != "client", SIDE_SERIES[aimed_at.side]
    others = holdings.sides(aimed_at.key) if for_member else ({}, {})
    assessor.add_client(others, held, hedged, -1)
    for name, lots in sorted(held.items()):
        series = holdings.summary.market.series[name]
        if series.kind == kind and lots * sign > 0:
            search = CutSearch(Order(assessor, name, -sign, held, hedged, others, aimed_at.tm), for_member, to_slab)
            yield Cut(
                series.symbol,
                series.expiry,
                None if kind == "future" else kind,
                "sell" if sign > 0 else "buy",
                search.fewest_lots(oi_falls=False),
                search.fewest_lots(oi_falls=True),
                abs(lots),
                *codes_of(account),
            )


def _headline(key: str, to_slab: int, is_above: bool, may_be_above: bool) -> str:
    who = f"{LEVEL_WORDS[level_of(key)].capitalize()} {label_of(key)}"
    if is_above:
        return f"{who}: the lots to close for slab {to_slab or '0, which pays nothing'}"
    return f"{who} is not {'known to be above' if may_be_above else 'above'} slab {to_slab}."


def plan_step(cuts: CommodityCuts) -> Step:
    title = f"{cuts.commodity}: slab {cuts.slab}, {TREATMENT_WORDS[cuts.treatment] or in_crore(cuts.amount)}"
    if not cuts.plan:
        return Step(title, ["No plan was found."])
    shown, lots = cuts.plan[:_ORDERS_SHOWN], counted(sum(order.lots for order in cuts.plan), "lot")
    orders = "this order" if len(cuts.plan) == 1 else f"these {grouped(len(cuts.plan))} orders together, {lots} in all"
    text = [f"The plan for {cuts.commodity} is {orders}. It has no lot to spare, so if market OI falls it takes more."]
    if any(order.option for order in cuts.plan):
        text.append("An option may be closed in any of its strikes.")
    if len(cuts.plan) > len(shown):
        text.append(f"Only the first {len(shown)} are shown. The JSON has them all.")
    rows = [[order.contract, order.side, grouped(order.lots)] for order in shown]
    if clients := [label_of(entity_key(order.cm, order.tm, order.client)) for order in shown if order.cm]:
        return Step(title, text, ["Client", *_PLAN_HEADINGS], _after(clients, rows))
    return Step(title, text, _PLAN_HEADINGS, rows)


def _after(clients: Iterable[str], rows: list[list[str]]) -> list[list[str]]:
    return [[client, *row] for client, row in zip(clients, rows, strict=True)]


def alone_steps(cuts: CommodityCuts, by_client: bool) -> Iterator[Step]:
    """Only the contracts that are enough by themselves, if any is."""
    enough = [cut for cut in cuts.contracts if cut.lots is not None]
    if not enough:
        return
    title, text = f"{cuts.commodity}, in one contract alone", [_ANY_ONE.format(cuts.commodity)]
    rows = [[cut.contract, grouped(cut.held), cut.side, *cut.lots_words] for cut in enough]
    if cuts.clients_left_out:
        text.append(f"Not tried: {counted(cuts.clients_left_out, 'smaller client')}.")
    if by_client:
        clients = (label_of(entity_key(cut.cm, cut.tm, cut.client)) for cut in enough)
        yield Step(title, text, ["Client", *_HEADINGS], _after(clients, rows))
    else:
        yield Step(title, text, _HEADINGS, rows)


def _notes(overview: Overview, key: str, held: list[Holdings]) -> Iterator[str]:
    if level_of(key) not in ("client", held[0].assessor.terms.measure.member_level):
        yield "These rules charge trading members, and not clearing members. Add --tm for a trading member's charge."
    for holdings in held:
        if overview.is_open and holdings.has_options_expiring:
            name = holdings.summary.commodity
            yield f"Options of {name} expire today. These lots do not allow for futures that they devolve into."
