"""What a trade would do to a client and its member. Nothing is changed."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from msgspec import Struct, structs

from slabwatch.desk.explain.breakdown import caveats
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.lookup import NotFoundError, suggestion
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Treatment, standing_of
from slabwatch.desk.what_if.scenario import Supposition, market_under
from slabwatch.margin.eligibility import combined, eligibility
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.measures import Assessor
from slabwatch.schemas import limits
from slabwatch.schemas.entities import SEPARATOR, Level, codes_of, entity_key, label_of, level_of
from slabwatch.schemas.market import Market, OpenInterest
from slabwatch.schemas.tables import CLIENTS, Summary

Trading = Callable[[int], Exposure]


class Effect(Struct, frozen=True):
    """An entity's figures in the commodity after the trade, and before it.

    `headroom_lots` is the most that the client can trade in this direction, from its present position, before this
    entity enters a higher slab. It is null where no trade in that direction could cause that.
    """

    level: Level
    cm: str
    tm: str | None
    client: str | None
    amount: str
    previous_amount: str
    headroom_lots: int | None
    slab: int
    previous_slab: int
    open_interest: str
    previous_open_interest: str
    unit: str
    share: str
    previous_share: str
    treatment: Treatment
    breach: bool


class WhatIf(Effect, frozen=True):
    """The client's effect. `members` has that of the member whom the rules charge."""

    members: list[Effect]
    commodity: str
    contract: str
    side: str
    lots: int
    eligible: bool
    previously_eligible: bool
    date: dt.date
    rulebook: str
    notes: list[str]


async def what_if(source: FigureReader, overview: Overview, account: str, supposition: Supposition) -> WhatIf:
    rulebook = overview.setup.rulebook
    if supposition.symbol not in rulebook.products:
        hint = suggestion(supposition.symbol, list(rulebook.products))
        raise NotFoundError(f"{rulebook.name} has no symbol {supposition.symbol!r}.{hint}")
    commodity = rulebook.products[supposition.symbol].commodity
    cm, tm, _ = codes_of(account)
    keys = [account, cm, entity_key(cm, tm)]
    holdings = await source.holdings(commodity, keys) or _empty_book(overview, commodity)
    member = cm if holdings.assessor.terms.member_level == "clearing_member" else entity_key(cm, tm)
    if changing := await _changing_sides(source, holdings, member, supposition):
        holdings = await source.holdings(commodity, [*keys, *changing]) or holdings
    after = Assessor(holdings.assessor.terms, market_under(supposition, holdings))
    return _Trial(holdings, after, supposition).run(account, member)


async def _changing_sides(source: FigureReader, holdings: Holdings, member: str, supposition: Supposition) -> list[str]:
    """The member's clients whose spread turns from net long to net short, or back, at one contract's new price."""
    before = holdings.assessor
    if supposition.price is None or before.terms.measure != "value" or not before.terms.nets_members_clients:
        return []
    after = Assessor(before.terms, market_under(supposition, holdings))
    changing = []
    async for rows in source.scan(CLIENTS, holdings.summary.commodity, member + SEPARATOR):
        for key, row in rows.items():
            lots = holdings.lots_in(row) if key.startswith(member + SEPARATOR) else {}
            if supposition.series in lots and before.member_sides(lots) != after.member_sides(lots):
                changing.append(key)
    return changing


def _empty_book(overview: Overview, commodity: str) -> Holdings:
    rules = overview.rules
    if rules is None:
        raise NotFoundError("No day is open yet, so there is no market to trade in. Send quotes or positions first.")
    elsewhere = combined(each.summary.open_interest for each in overview.commodities.values())
    own = OpenInterest()
    tests = eligibility(rules.terms(commodity), own, elsewhere)
    summary = Summary(commodity, rules.date, rules.name, Market({}), own, elsewhere, tests, "0.00", 0, [])
    return Holdings(rules, summary, {}, {})


@dataclass(frozen=True)
class _Trial:
    holdings: Holdings
    after: Assessor
    supposition: Supposition

    def run(self, account: str, member: str) -> WhatIf:
        summary, hedged = self.holdings.summary, account in self.holdings.hedge_codes
        eligible = eligibility(self.after.terms, self.after.open_interest(), summary.elsewhere).eligible
        own = self._effect(account, lambda lots: self.after.client(self._lots_after(account, lots), hedged), eligible)
        return WhatIf(
            **structs.asdict(own),
            members=[self._effect(member, self._member_trading(account, member), eligible)],
            commodity=summary.commodity,
            contract=self.supposition.series,
            side=self.supposition.side,
            lots=self.supposition.lots,
            eligible=eligible,
            previously_eligible=summary.eligibility.eligible,
            date=summary.date,
            rulebook=summary.rulebook,
            notes=self._notes(account),
        )

    def _lots_after(self, account: str, traded: int) -> dict[str, int]:
        lots = self.holdings.lots(account)
        return {**lots, self.supposition.series: lots.get(self.supposition.series, 0) + traded}

    def _member_trading(self, account: str, member: str) -> Trading:
        holdings = self.holdings
        long, short = map(Counter, holdings.sides(member))
        for key in (key for key in holdings.rows if level_of(key) == "client"):
            lots, hedged = holdings.lots(key), key in holdings.hedge_codes
            was = holdings.assessor.member_sides(lots, hedged)
            now = self.after.member_sides({} if key == account else lots, hedged)
            for side, old, new in zip((long, short), was, now, strict=True):
                side.subtract(old)
                side.update(new)

        def trading(traded: int) -> Exposure:
            own = self.after.member_sides(self._lots_after(account, traded), account in holdings.hedge_codes)
            return self.after.member(_added(long, own[0]), _added(short, own[1]), codes_of(member)[1])

        return trading

    def _effect(self, key: str, trading: Trading, eligible: bool) -> Effect:
        hedged, was_eligible = key in self.holdings.hedge_codes, self.holdings.summary.eligibility.eligible
        was = standing_of(key, self.holdings.exposure(key), was_eligible, hedged, None)
        now = standing_of(key, trading(self.supposition.direction * self.supposition.lots), eligible, hedged, None)
        return Effect(
            now.level,
            *codes_of(key),
            amount=now.amount,
            previous_amount=was.amount,
            headroom_lots=_headroom(trading, self.supposition.direction),
            slab=now.slab,
            previous_slab=was.slab,
            open_interest=now.open_interest,
            previous_open_interest=was.open_interest,
            unit=now.unit,
            share=now.share,
            previous_share=was.share,
            treatment=now.treatment,
            breach=now.breach,
        )

    def _notes(self, account: str) -> list[str]:
        name, terms, market = self.supposition.series, self.after.terms, self.holdings.summary.market
        notes = caveats(self.holdings, [name, *self.holdings.lots(account)])
        if account not in self.holdings.rows:
            notes.append(f"{label_of(account)} holds nothing in {terms.commodity} now.")
        if (self.supposition.option is None) == (terms.kind == "index"):
            notes.append(f"{name} is not charged: only {'options' if terms.kind == 'index' else 'futures'} are.")
        elif terms.measure != "limit" and not self.after.market.series[name].open_interest and market.series:
            notes.append(f"No market OI is known for {name}.")
        return notes


def _added(side: Mapping[str, int], lots: Mapping[str, int]) -> dict[str, int]:
    return {name: side.get(name, 0) + lots.get(name, 0) for name in {*side, *lots}}


def _headroom(trading: Trading, direction: int) -> int | None:
    """OI is convex in the lots traded: it may fall to nothing, but then only rises. So bisection finds the one edge."""
    slab = trading(0).slab
    within, beyond = 0, limits.LOTS
    if trading(direction * beyond).slab <= slab:
        return None
    while beyond - within > 1:
        middle = (within + beyond) // 2
        if trading(direction * middle).slab > slab:
            beyond = middle
        else:
            within = middle
    return within
