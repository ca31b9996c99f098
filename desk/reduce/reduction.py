"""How many lots of what must be closed for a client, or a member's own charge, to come down to a slab."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.desk.explain.shares import charged_side_by_client
from slabwatch.desk.lots import SIDE_SERIES
from slabwatch.desk.reduce.fewest import CutSearch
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
_ANY_ONE = (
    "Any one line with a number is enough in this commodity. The first figure keeps market OI as it is. The second "
    "takes each closed lot out of market OI too, and is the safer."
)
_NO_ONE = "No one contract is enough, so it would take several together."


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
    """`amount` and `slab` are as they stand. `clients_left_out` counts a member's smaller clients on that side."""

    commodity: str
    amount: str
    slab: int
    treatment: Treatment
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
        steps=[_step(each, level_of(key) != "client") for each in cuts],
    )


async def _cuts_in(
    source: FigureReader, holdings: Holdings, standing: Standing, to_slab: int, clients: int
) -> CommodityCuts:
    accounts = [standing.key]
    if standing.level != "client":
        holdings = await source.holdings_under(standing.commodity, standing.key) or holdings
        sizes = charged_side_by_client(holdings, standing.key, standing.side)
        accounts = sorted(sizes, key=lambda account: (-sizes[account], account))
    cuts = [cut for account in accounts[:clients] for cut in _cuts_of(holdings, account, standing, to_slab)]
    left_out = len(accounts[clients:])
    return CommodityCuts(
        standing.commodity, standing.amount, standing.slab, standing.treatment, cuts, left_out, standing.provisional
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


def _step(cuts: CommodityCuts, by_client: bool) -> Step:
    title = f"{cuts.commodity}: slab {cuts.slab}, {TREATMENT_WORDS[cuts.treatment] or in_crore(cuts.amount)}"
    rows = [[cut.contract, grouped(cut.held), cut.side, *cut.lots_words] for cut in cuts.contracts]
    text = [_ANY_ONE if any(cut.lots is not None for cut in cuts.contracts) else _NO_ONE]
    if cuts.clients_left_out:
        text.append(f"Not tried: {counted(cuts.clients_left_out, 'smaller client')}.")
    if not by_client:
        return Step(title, text, _HEADINGS, rows)
    clients = (label_of(entity_key(cut.cm, cut.tm, cut.client)) for cut in cuts.contracts)
    return Step(
        title, text, ["Client", *_HEADINGS], [[client, *row] for client, row in zip(clients, rows, strict=True)]
    )


def _notes(overview: Overview, key: str, held: list[Holdings]) -> Iterator[str]:
    if level_of(key) not in ("client", held[0].assessor.terms.measure.member_level):
        yield "These rules charge trading members, and not clearing members. Add --tm for a trading member's charge."
    for holdings in held:
        if overview.is_open and holdings.has_options_expiring:
            name = holdings.summary.commodity
            yield f"Options of {name} expire today. These lots do not allow for futures that they devolve into."
