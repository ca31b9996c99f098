"""What a trade would do to a client and its member. Nothing is changed."""

import datetime as dt
from dataclasses import dataclass

from msgspec import Struct, structs

from slabwatch.desk.explain.breakdown import caveats
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.lookup import NotFoundError, suggestion
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Treatment, standing_of
from slabwatch.desk.what_if.scenario import Supposition, market_under
from slabwatch.margin.assessor import Assessor
from slabwatch.margin.eligibility import combined, eligibility
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.order import Order
from slabwatch.schemas.entities import SEPARATOR, Level, codes_of, entity_key, label_of, level_of
from slabwatch.schemas.market import Market, OpenInterest
from slabwatch.schemas.tables import CLIENTS, Summary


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
    provisional: list[str]


async def what_if(source: FigureReader, overview: Overview, account: str, supposition: Supposition) -> WhatIf:
    rulebook = overview.setup.rulebook
    if supposition.symbol not in rulebook.products:
        hint = suggestion(supposition.symbol, list(rulebook.products))
        raise NotFoundError(f"{rulebook.name} has no symbol {supposition.symbol!r}.{hint}")
    commodity = rulebook.products[supposition.symbol].commodity
    cm, tm, _ = codes_of(account)
    keys = [account, cm, entity_key(cm, tm)]
    holdings = await source.holdings(commodity, keys) or _empty_book(overview, commodity)
    member = holdings.assessor.terms.measure.member_of(account)
    if changing := await _changing_sides(source, holdings, member, supposition):
        holdings = await source.holdings(commodity, [*keys, *changing]) or holdings
    after = Assessor(holdings.assessor.terms, market_under(supposition, holdings))
    _require_market_oi(after, supposition)
    return _Trial(holdings, after, supposition, overview.setup.market_oi == "feed").run(account, member)


def _require_market_oi(after: Assessor, supposition: Supposition) -> None:
    """Against nothing, every order would seem free and the headroom endless."""
    terms, traded = after.terms, after.market.series[supposition.series].kind
    kinds = [traded] if traded in terms.measure.kinds else terms.measure.kinds
    if terms.rule and not terms.measure.against_limit and not any(map(after.base, kinds)):
        raise NotFoundError(
            f"{terms.commodity} has no market OI to take a share of, so the figures of {supposition.series} are "
            "unknown. Send the day's open interest, or suppose one with --oi-change."
        )


async def _changing_sides(source: FigureReader, holdings: Holdings, member: str, supposition: Supposition) -> list[str]:
    """The member's clients whose spread turns from net long to net short, or back, at one contract's new price."""
    before = holdings.assessor
    if supposition.price is None or not before.terms.measure.sides_follow_prices:
        return []
    after = Assessor(before.terms, market_under(supposition, holdings))
    changing = []
    async for rows in source.scan(CLIENTS, holdings.summary.commodity, member + SEPARATOR):
        for key, row in rows.items():
            lots = holdings.lots_in(row) if key.startswith(member + SEPARATOR) else {}
            if (before.net_weight(lots) >= 0) != (after.net_weight(lots) >= 0):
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
    from_feed: bool

    def run(self, account: str, member: str) -> WhatIf:
        summary, order, lots = self.holdings.summary, self._order(account, member), self.supposition.lots
        tests = eligibility(self.after.terms, self.after.open_interest(), summary.elsewhere)
        after = structs.replace(summary, eligibility=tests)
        return WhatIf(
            **structs.asdict(self._effect(account, order.client(lots), order.client_headroom(), after)),
            members=[self._effect(member, order.member(lots), order.member_headroom(), after)],
            commodity=summary.commodity,
            contract=self.supposition.series,
            side=self.supposition.side,
            lots=self.supposition.lots,
            eligible=tests.eligible,
            previously_eligible=summary.eligibility.eligible,
            date=summary.date,
            rulebook=summary.rulebook,
            notes=self._notes(account),
            provisional=self._provisional(),
        )

    def _order(self, account: str, member: str) -> Order:
        holdings, after, supposition = self.holdings, self.after, self.supposition
        others = holdings.sides(member)
        for key in (key for key in holdings.rows if level_of(key) == "client"):
            lots, hedged = holdings.lots(key), key in holdings.hedge_codes
            holdings.assessor.add_client(others, lots, hedged, -1)
            if key != account:
                after.add_client(others, lots, hedged)
        held, hedged = holdings.lots(account), account in holdings.hedge_codes
        return Order(after, supposition.series, supposition.direction, held, hedged, others, codes_of(member)[1])

    def _effect(self, key: str, exposure: Exposure, headroom: int | None, after: Summary) -> Effect:
        hedged = key in self.holdings.hedge_codes
        was = standing_of(key, self.holdings.exposure(key), self.holdings.summary, hedged, None)
        now = standing_of(key, exposure, after, hedged, None)
        return Effect(
            now.level,
            *codes_of(key),
            amount=now.amount,
            previous_amount=was.amount,
            headroom_lots=headroom,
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

    def _provisional(self) -> list[str]:
        summary, name, measure = self.holdings.summary, self.supposition.series, self.after.terms.measure
        traded = self.after.market.series[name]
        is_unpublished = traded.open_interest_date is None and not traded.open_interest and self.from_feed
        if is_unpublished and traded.kind in measure.kinds and not measure.against_limit:
            return [*summary.provisional, f"{name} has no published OI, and adds nothing to market OI"]
        return summary.provisional

    def _notes(self, account: str) -> list[str]:
        name, terms, market = self.supposition.series, self.after.terms, self.holdings.summary.market
        notes = caveats(self.holdings, [name, *self.holdings.lots(account)])
        if account not in self.holdings.rows:
            notes.append(f"{label_of(account)} holds nothing in {terms.commodity} now.")
        if self.after.market.series[name].kind not in terms.measure.kinds:
            notes.append(f"{name} is not charged: only {terms.measure.counted} are.")
        elif not terms.measure.against_limit and not self.after.market.series[name].open_interest and market.series:
            notes.append(f"No market OI is known for {name}.")
        return notes
