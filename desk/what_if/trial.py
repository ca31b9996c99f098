"""What a trade would do to a client and its member. Nothing is changed."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal

from msgspec import structs

from slabwatch.desk.amounts import Amounts
from slabwatch.desk.explain.breakdown import caveats
from slabwatch.desk.limits.book import GroupAccounts
from slabwatch.desk.limits.uses import SEEN_PART
from slabwatch.desk.scope import EVERYONE, Scope, clearing_member_of, trading_member_of
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.lookup import NotFoundError, suggestion
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.source.supposed import SupposedBook
from slabwatch.desk.standing import standing_of
from slabwatch.desk.what_if.block import block_after, client_block_after
from slabwatch.desk.what_if.effect import Effect, effect_of
from slabwatch.desk.what_if.limit_effects import First, LimitEffect, LimitTrial, first_of
from slabwatch.desk.what_if.narrative import room_in_words, steps_of
from slabwatch.desk.what_if.others import moved_by_market, moved_elsewhere
from slabwatch.desk.what_if.scenario import Supposition, market_under
from slabwatch.desk.what_if.verdict import amounts_in_words, higher_slabs, short_client, verdict_of
from slabwatch.desk.words import Step
from slabwatch.engine.close.collateral import in_force
from slabwatch.margin.assessor import Assessor, Lots, Sides
from slabwatch.margin.eligibility import combined, eligibility
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.order import Order
from slabwatch.schemas.entities import codes_of, label_of
from slabwatch.schemas.market import Market, OpenInterest, Series
from slabwatch.schemas.numbers import ZERO, counted
from slabwatch.schemas.tables import CollateralRow, Summary


class WhatIf(Effect, frozen=True):
    """The client's effect. `members` has that of the member whom the rules charge.

    `block` is the clearing member's whole block if the day closed now, and `block_provisional` has the reasons to doubt
    its other commodities. A trading member is shown none of that. `limits` has the position limits that the order
    counts against, the nearest first, and `first` says whether that one or a higher slab comes first.
    `client_block` is the client's own margin over all commodities, which is set against its own collateral.
    A `stale` answer rests on a close whose figures were corrected since. `verdict` and `room` are the short answer in
    words, and `steps` the long one.
    """

    verdict: str
    room: str
    steps: list[Step]
    block: str | None
    previous_block: str | None
    collateral: str | None
    shortfall: str | None
    block_provisional: list[str]
    client_block: str
    client_collateral: str | None
    client_shortfall: str | None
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
    limits: list[LimitEffect]
    first: First | None
    stale: bool


@dataclass
class EarlierOrders:
    """In one commodity: each account's by contract, and the series that they were in, which may be unlisted.

    `sides` are their members' with them, and `gross` has the accounts' net lots added up whatever their sign.
    """

    by_account: dict[str, Lots] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    sides: dict[str, Sides] = field(default_factory=dict)
    gross: Counter[str] = field(default_factory=Counter)

    def add(self, account: str, order: Supposition) -> None:
        own = self.by_account.setdefault(account, {})
        before = own.get(order.contract, 0)
        own[order.contract] = before + order.direction * order.lots
        self.gross[order.series] += abs(own[order.contract]) - abs(before)


@dataclass
class Earlier:
    """`orders` are by commodity, and `amounts` stand in place of the live ones. `groups` are all, or else unread."""

    groups: GroupAccounts | None = None
    orders: dict[str, EarlierOrders] = field(default_factory=lambda: defaultdict(EarlierOrders))
    amounts: Amounts = field(default_factory=dict)


async def what_if(
    source: FigureReader,
    overview: Overview,
    account: str,
    supposition: Supposition,
    scope: Scope = EVERYONE,
    earlier: Earlier | None = None,
) -> WhatIf:
    """With `earlier`, the order comes on top of those, and then joins them."""
    commodity, earlier = _commodity_of(overview, supposition.symbol), earlier or Earlier()
    cm, orders = clearing_member_of(account), earlier.orders[commodity]
    own = {account: orders.by_account.get(account, {})}

    async def read(others: Iterable[str]) -> tuple[SupposedBook, SupposedBook]:
        keys = {account, cm, trading_member_of(account), *others}
        holdings = await source.holdings(commodity, keys) or _empty_book(overview, commodity)
        market = holdings.summary.market
        holdings = _at(holdings, structs.replace(market, series=orders.series | market.series))
        supposed = market_under(supposition, holdings)
        return SupposedBook(holdings, own, orders.sides), SupposedBook(holdings, own, orders.sides, supposed)

    before, after = await read(())
    _require_market_oi(after.assessor, supposition)
    if others := await moved_by_market(source, overview, before.holdings, after.assessor, supposition, cm):
        before, after = await read(others)
    holdings, assessor = before.holdings, after.assessor
    elsewhere = await moved_elsewhere(source, overview, holdings, assessor, cm) if supposition.moves_market else {}
    limit_trial = LimitTrial(_at(holdings, assessor.market), account, supposition, orders.by_account, orders.gross)
    limits = await limit_trial.effects(source, overview, scope, earlier.groups)
    rows = await source.client_collateral([account], holdings.summary.date)
    collateral = in_force(rows.get(account, []), holdings.rules.applies_to)
    trial = _Trial(overview, before, after, account, supposition)
    result = trial.run(scope, earlier, elsewhere, limits, collateral)
    orders.add(account, supposition)
    orders.series[supposition.series] = assessor.market.series[supposition.series]
    orders.sides[trial.member] = trial.sides_after()
    return structs.replace(result, notes=result.notes + limit_trial.notes)


def _at(holdings: Holdings, market: Market) -> Holdings:
    if market == holdings.summary.market:
        return holdings
    return replace(holdings, summary=structs.replace(holdings.summary, market=market))


def _commodity_of(overview: Overview, symbol: str) -> str:
    rulebook = overview.setup.rulebook
    if symbol not in rulebook.products:
        raise NotFoundError(f"{rulebook.name} has no symbol {symbol!r}.{suggestion(symbol, list(rulebook.products))}")
    return rulebook.products[symbol].commodity


def _require_market_oi(after: Assessor, supposition: Supposition) -> None:
    """Against nothing, every order would seem free and the headroom endless."""
    terms, traded = after.terms, after.market.series[supposition.series].kind
    kinds = [traded] if traded in terms.measure.kinds else terms.measure.kinds
    if terms.rule and not terms.measure.against_limit and not any(map(after.base, kinds)):
        raise NotFoundError(
            f"{terms.commodity} has no market OI to take a share of, so the figures of {supposition.series} are "
            "unknown. Send the day's open interest, or suppose one with --oi-change."
        )


def _empty_book(overview: Overview, commodity: str) -> Holdings:
    rules = overview.rules
    if rules is None:
        raise NotFoundError("No day is open yet, so there is no market to trade in. Send quotes or positions first.")
    elsewhere = combined(each.summary.open_interest for each in overview.commodities.values())
    own = OpenInterest()
    tests = eligibility(rules.terms(commodity), own, elsewhere)
    summary = Summary(commodity, rules.date, rules.name, Market({}), own, elsewhere, tests, "0.00", 0, [])
    return Holdings(rules, summary, {}, {})


class _Trial:
    def __init__(
        self, overview: Overview, before: SupposedBook, book: SupposedBook, account: str, supposition: Supposition
    ) -> None:
        self.overview, self.before, self.book, self.supposition = overview, before, book, supposition
        self.holdings, self.after = holdings, after = book.holdings, book.assessor
        self.account, self.member = account, after.terms.measure.member_of(account)
        tests = eligibility(after.terms, after.open_interest(), holdings.summary.elsewhere)
        self.summary = structs.replace(holdings.summary, eligibility=tests)
        held, hedged, others = book.lots(account), account in holdings.hedge_codes, book.sides(self.member)
        after.add_client(others, held, hedged, -1)
        _, tm, _ = codes_of(self.member)
        self.order = Order(after, supposition.series, supposition.direction, held, hedged, others, tm)

    def run(
        self,
        scope: Scope,
        earlier: Earlier,
        elsewhere: Amounts,
        limits: list[LimitEffect],
        collateral: CollateralRow | None,
    ) -> WhatIf:
        order, summary = self.order, self.holdings.summary
        client = self._effect(self.account, order.client, order.client_headroom())
        member = self._effect(self.member, order.member, order.member_headroom())
        members, provisional = [member] if scope.holds(self.member) else [], self._provisional()
        was, now = self._amounts([client, member])
        block = block_after(self.overview, client.cm, earlier.amounts | was, now | elsewhere, summary.commodity)
        shown = block if scope.covers(client.cm) else None
        in_use = self.overview.amounts.keys() | earlier.amounts.keys()
        earlier.amounts |= {subject: amount for subject, amount in now.items() if amount or subject in in_use}
        own = client_block_after(self.overview, self.account, earlier.amounts | elsewhere, collateral)
        given, notes = self.supposition, self._notes()
        title = f"If {client.client} {given.side}s {counted(given.lots, 'lot')} of {given.series}"
        if any(each.group for each in limits):
            notes.append(SEEN_PART)
        amounts = [*amounts_in_words(shown, client, summary.commodity), *short_client(client.client, own.shortfall)]
        doubts = shown.provisional if shown else []
        breaches = [each.breach_words for each in limits if each.is_worse]
        return WhatIf(
            **structs.asdict(client),
            verdict=verdict_of(
                [*breaches, *amounts], higher_slabs([client, *members], summary.commodity), any(provisional + doubts)
            ),
            room=room_in_words(given.side, [client, *members], limits),
            steps=list(
                steps_of(f"{title} ({summary.date}, {summary.rulebook})", given.side, [client, *members], limits)
            ),
            block=shown.amount if shown else None,
            previous_block=shown.previous_amount if shown else None,
            collateral=shown.collateral if shown else None,
            shortfall=shown.shortfall if shown else None,
            block_provisional=doubts,
            client_block=own.amount,
            client_collateral=own.collateral,
            client_shortfall=own.shortfall,
            members=members,
            commodity=summary.commodity,
            contract=self.supposition.series,
            side=self.supposition.side,
            lots=self.supposition.lots,
            eligible=self.summary.eligibility.eligible,
            previously_eligible=summary.eligibility.eligible,
            date=summary.date,
            rulebook=summary.rulebook,
            notes=notes,
            provisional=provisional,
            limits=limits,
            first=first_of([each.headroom_lots for each in (client, *members)], limits),
            stale=self.overview.is_stale,
        )

    def sides_after(self) -> Sides:
        """Its member's."""
        order, (long, short) = self.order, self.order.others
        held = {**order.held, order.series: order.held.get(order.series, 0) + order.direction * self.supposition.lots}
        self.after.add_client(sides := (dict(long), dict(short)), held, order.hedged)
        return sides

    def _effect(self, key: str, exposure: Callable[[int], Exposure], headroom: int | None) -> Effect:
        hedged = key in self.holdings.hedge_codes
        return effect_of(
            standing_of(key, self.before.exposure(key), self.holdings.summary, hedged, None),
            standing_of(key, exposure(self.supposition.lots), self.summary, hedged, None),
            lambda lots: exposure(lots).amount() if self.summary.eligibility.eligible else ZERO,
            self.supposition.lots,
            headroom,
            self.after.lot_values[self.supposition.series],
        )

    def _amounts(self, effects: list[Effect]) -> tuple[Amounts, Amounts]:
        """Before and after, of everybody who was read."""
        holdings, commodity = self.holdings, self.summary.commodity
        was = {(commodity, each.key): Decimal(each.previous_amount) for each in effects}
        now = {(commodity, each.key): Decimal(each.amount) for each in effects}
        for key in holdings.rows.keys() - {each.key for each in effects} if self.supposition.moves_market else ():
            was[commodity, key] = self.before.exposure(key).amount() if holdings.summary.eligibility.eligible else ZERO
            now[commodity, key] = self.book.exposure(key).amount() if self.summary.eligibility.eligible else ZERO
        return was, now

    def _provisional(self) -> list[str]:
        summary, name, measure = self.holdings.summary, self.supposition.series, self.after.terms.measure
        traded = self.after.market.series[name]
        from_feed = self.overview.setup.market_oi == "feed"
        is_unpublished = traded.open_interest_date is None and not traded.open_interest and from_feed
        if is_unpublished and traded.kind in measure.kinds and not measure.against_limit:
            return [*summary.provisional, f"{name} has no published OI, and adds nothing to market OI"]
        return summary.provisional

    def _notes(self) -> list[str]:
        name, terms, market = self.supposition.series, self.after.terms, self.holdings.summary.market
        notes = caveats(self.holdings, [name, *self.order.held])
        if (eligible := self.summary.eligibility.eligible) != self.holdings.summary.eligibility.eligible:
            notes.append(f"{terms.commodity} would {'become' if eligible else 'stop being'} eligible.")
        if self.overview.is_open and self.holdings.has_options_expiring:
            notes.append(f"Options of {terms.commodity} expire today. These figures are without their devolvement.")
        if self.account not in self.holdings.rows and not self.order.held:
            notes.append(f"{label_of(self.account)} holds nothing in {terms.commodity} now.")
        if self.after.market.series[name].kind not in terms.measure.kinds:
            notes.append(f"{name} is not charged: only {terms.measure.counted} are.")
        elif not terms.measure.against_limit and not self.after.market.series[name].open_interest and market.series:
            notes.append(f"No market OI is known for {name}.")
        return notes
