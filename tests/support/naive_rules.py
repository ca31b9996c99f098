"""The naive calculator's second half: from a day's positions, prices and market OI to slabs and amounts."""

import datetime as dt
import functools
import math
from collections import defaultdict
from fractions import Fraction

import holidays
from dateutil.easter import easter

from support.naive_book import Contract


def applies_to(rulebook, date):
    calendar = rulebook.calendar
    following = (dt.date.fromisoformat(date) + dt.timedelta(days) for days in range(1, 400))
    return next(
        str(day)
        for day in following
        if day in calendar.special_sessions or (day.isoweekday() <= 5 and not _is_holiday(rulebook, day))
    )


def _is_holiday(rulebook, day):
    if day.year in rulebook.calendar.years or day in rulebook.calendar.holidays:
        return day in rulebook.calendar.holidays
    if rulebook.exchange == "NCDEX":
        return day in holidays.financial_holidays("XNSE", years=day.year)
    is_good_friday = day + dt.timedelta(2) == easter(day.year)
    return rulebook.exchange == "MCX" and (is_good_friday or str(day)[5:] in ("01-26", "08-15", "10-02", "12-25"))


def in_rupees(paise):
    return f"{paise // 100}.{paise % 100:02}"


def assess(rulebook, day):
    """The eligible commodities, and {(commodity, level, cm, tm, client): (slab, amount)} for all who have a slab."""
    rules_day = dt.date.fromisoformat(applies_to(rulebook, day.date))
    version = _version(rulebook, rules_day)
    if (version or rulebook.versions[0]).readings.rules_of == "close_date":
        rules_day = dt.date.fromisoformat(day.date)
        version = _version(rulebook, rules_day)
    eligible, standing = set(), {}
    market = _Market(rulebook, day)
    for name in version.commodities if version else ():
        commodity = _Commodity(market, name, version, rules_day)
        if not commodity.accounts and not any(commodity.open_lots.values()):
            continue
        if commodity.is_eligible():
            eligible.add(name)
        for entity, (slab, amount) in commodity.standing():
            if slab:
                paise = math.floor(amount * 100 + Fraction(1, 2)) if name in eligible else 0
                standing[name, *entity] = slab, in_rupees(paise)
    return eligible, standing


def _version(rulebook, day):
    begun = [version for version in rulebook.versions if version.effective <= day]
    return begun[-1] if begun else rulebook.versions[0] if rulebook.pinned else None


def _futures(lots):
    return {contract: count for contract, count in lots.items() if not contract.option}


def _options(lots, kinds=("CE", "PE")):
    return {contract: count for contract, count in lots.items() if contract.option in kinds}


def _sides(holdings, measure):
    """All long positions and all short positions, with nothing netted."""
    figures = [measure({contract: count}) for lots in holdings for contract, count in lots.items()]
    return sum(figure for figure in figures if figure > 0), -sum(figure for figure in figures if figure < 0)


class _Market:
    """What lots weigh and are worth on the day."""

    def __init__(self, rulebook, day):
        self.rulebook, self.day = rulebook, day
        known = {self.commodity_of(contract) for contract in _futures(day.market_oi)}
        self.open_lots = day.market_oi | {c: n for c, n in day.unpublished.items() if self.commodity_of(c) in known}
        self.priced_futures = [contract for contract in _futures(day.prices) if contract.expiry]
        self.units = functools.cache(lambda contract: Fraction(self._size(contract).units_per_lot))
        self.worth = functools.cache(lambda c: Fraction(self._size(c).multiplier) * abs(self._price(c)))

    def quantity(self, lots):
        return sum(count * self.units(contract) for contract, count in lots.items())

    def value(self, lots):
        return sum(count * self.worth(contract) for contract, count in lots.items())

    def commodity_of(self, contract):
        return self.rulebook.products[contract.symbol].commodity

    def _size(self, contract):
        sizes = self.rulebook.products[contract.symbol].sizes
        return [size for size in sizes if str(size.from_expiry or "") <= contract.expiry][-1]

    def _price(self, contract):
        prices = self.day.prices
        if not contract.option:
            return prices.get(contract, 0)
        level = Contract(contract.symbol, None, None, None)
        if level in prices:
            return prices[level]
        later = [c for c in self.priced_futures if c.symbol == contract.symbol and c.expiry >= contract.expiry]
        return prices[min(later)] if later else 0


class _Commodity:
    def __init__(self, market, name, version, rules_day):
        self.market, self.name, self.version, self.rules_day = market, name, version, rules_day
        self.rule, self.readings = version.commodities[name], version.readings
        self.family, self.kind = market.rulebook.family, market.rulebook.commodities[name].kind
        self.open_lots = {c: lots for c, lots in market.open_lots.items() if market.commodity_of(c) == name}
        self.accounts = defaultdict(dict)
        for (account, contract), lots in market.day.positions.items():
            if market.commodity_of(contract) == name:
                self.accounts[account][contract] = lots

    def is_eligible(self):
        if self.family == "mccil":
            return True
        if self.kind == "index":
            return self._above_share("options_in_both")
        return self._above_threshold() or (self.kind != "agri" and self._above_share(self.readings.five_percent_test))

    def _above_threshold(self):
        rule, day, futures = self.rule, self.rules_day, _futures(self.open_lots)
        threshold = rule.lean_threshold if rule.lean_threshold and day.month not in rule.peak_months else rule.threshold
        if threshold is None:
            return False
        if self.kind == "agri" and rule.launched and str(day) < f"{rule.launched.year + 1}{rule.launched:-%m-%d}":
            version = self.version
            minimum = version.launch_minimum_narrow_rupees if rule.narrow else version.launch_minimum_broad_rupees
            if minimum is not None and self.market.value(futures) <= Fraction(minimum):
                return False
        figure = self.market.value(futures) if threshold.in_rupees else self.market.quantity(futures)
        return figure > Fraction(threshold.amount)

    def _above_share(self, reading):
        if self.version.exchange_share_percent is None:
            return False
        everything = self.market.open_lots
        own = self.market.value(self.open_lots if reading == "options_in_both" else _futures(self.open_lots))
        total = self.market.value(_futures(everything) if reading == "futures" else everything)
        return own * 100 > total * Fraction(self.version.exchange_share_percent)

    def standing(self):
        """((level, cm, tm, client), (slab, exact amount)) for each client and member."""
        members = defaultdict(list)
        for account, lots in self.accounts.items():
            hedged = (self.name, account) in self.market.day.hedged
            if not hedged:
                yield ("client", *account), self._client(lots)
            if not hedged or self.readings.hedgers_in_member_oi:
                members[account[0], account[1] if self.family == "mccil" else None].append(_futures(lots))
        if self.kind == "index" or self.rule.member_slabs is None:
            return
        for (cm, tm), holdings in members.items():
            if tm is None:
                yield ("clearing_member", cm, None, None), self._clearing_member(holdings)
            else:
                limit = self.rule.member_limits.get(tm, self.rule.member_limit)
                yield ("trading_member", cm, tm, None), self._against_limit(self.rule.member_slabs, holdings, limit)

    def _measure(self, lots):
        return self.market.value(lots) if self.family == "mcxccl" else self.market.quantity(lots)

    def _client(self, lots):
        if self.kind == "index":
            return self._index_options(lots)
        if self.family == "mccil":
            return self._against_limit(self.rule.client_slabs, [_futures(lots)], self.rule.client_limit)
        if self.family == "nccl" and self.readings.client_oi == "larger_side":
            return self._against_market(self.rule.client_slabs, max(_sides([_futures(lots)], self._measure)))
        return self._against_market(self.rule.client_slabs, abs(self._measure(_futures(lots))))

    def _clearing_member(self, holdings):
        if self.readings.member_oi == "gross":
            return self._against_market(self.rule.member_slabs, max(_sides(holdings, self._measure)))
        nets = [self._measure(lots) for lots in holdings]
        size = max(sum(net for net in nets if net > 0), -sum(net for net in nets if net < 0))
        return self._against_market(self.rule.member_slabs, size)

    @functools.cached_property
    def _market_size(self):
        return self._measure(_futures(self.open_lots))

    def _against_market(self, table, size):
        slab, charged = self._slabbed(table, size, self._market_size)
        return slab, charged * self._highest_price() if slab and self.family == "nccl" else charged

    def _highest_price(self):
        market, day = self.market, self.market.day
        futures = [c for c in market.priced_futures if market.commodity_of(c) == self.name]
        if day.closing:
            futures = [c for c in futures if c in day.settled]
        return max((market.worth(c) / market.units(c) for c in futures), default=0)

    def _against_limit(self, table, holdings, limit):
        held = [(contract, count) for lots in holdings for contract, count in lots.items()]
        long, short = [(c, n) for c, n in held if n > 0], [(c, -n) for c, n in held if n < 0]

        def weigh(side):
            return sum(n * self.market.units(c) for c, n in side), sum(n * self.market.worth(c) for c, n in side)

        side = max(long, short, key=weigh)
        quantity = weigh(side)[0]
        slab, charged = self._slabbed(table, quantity, Fraction(limit or 0))
        amount = 0
        for contract, count in side if slab else ():
            its_quantity = charged * count * self.market.units(contract) / quantity
            amount += its_quantity / self.market.units(contract) * self.market.worth(contract)
        return slab, amount

    def _index_options(self, lots):
        sides = []
        for kind in ("CE", "PE"):
            short = max(-self.market.value(_options(lots, [kind])), 0)
            whole = self.market.value(_options(self.open_lots, [kind]))
            sides.append((short / whole if whole else 0, short, whole))
        _, short, whole = max(sides)
        return self._slabbed(self.rule.client_slabs, short, whole)

    def _slabbed(self, table_name, size, whole):
        """The slab, and the sum of each slab's part of `size` times its rate."""
        table = self.version.slabs[table_name]
        if not whole or size * 100 <= whole * Fraction(table.bounds[0]):
            return 0, 0
        floors = [whole * Fraction(bound) / 100 for bound in table.bounds]
        rates = [Fraction(rate) / 100 for rate in table.rates]
        slab = sum(size > floor for floor in floors)
        if self.readings.slabs == "flat":
            return slab, size * rates[slab - 1]
        parts = [max(min(size, ceiling) - floor, 0) for floor, ceiling in zip(floors, [*floors[1:], size], strict=True)]
        return slab, sum(part * rate for part, rate in zip(parts, rates, strict=True))
