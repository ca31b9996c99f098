"""Position limits, worked out from every message in fractions. It shares no logic with the engine.

limits = NaiveLimits(calculator)
limits.uses(date)   # {(commodity, test, level, cm, tm, client, group): (position, limit)}
"""

import datetime as dt
import random
from collections import defaultdict
from dataclasses import replace as changed
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from slabwatch.schemas.rulebook import LimitRule, LimitsVersion
from support import naive_book

CODES = ("commodity", "test", "level", "cm", "tm", "client", "group")


class NaiveLimits:
    """Call `close` when a day is made final, since later days' limits rest on its market OI."""

    def __init__(self, calculator):
        self.calculator = calculator
        self.closes = {}

    def close(self, date):
        self.closes[date] = self.market_oi(date)

    def market_oi(self, date, day=None):
        """By commodity, and whether it is of options."""
        day, rulebook = day or self._day(date), self.calculator.rulebook
        open_lots, totals = dict(day.market_oi), defaultdict(Fraction)
        quoted = {self._commodity(contract) for contract in open_lots if self._is_measured(contract)}
        open_lots |= {c: lots for c, lots in day.unpublished.items() if self._commodity(c) in quoted}
        for contract, lots in open_lots.items():
            totals[self._commodity(contract), bool(contract.option)] += lots * _units(rulebook, contract)
        return totals

    def states(self):
        """On the live day: (state, position, limit) of all who hold something."""
        days = self.calculator.days()
        return {key: (state_of(*use), *use) for key, use in self.uses(days[-1]).items()} if days else {}

    def listed(self, date, percent=80):
        return {key: use for key, use in self.uses(date).items() if 100 * use[0] >= percent * use[1]}

    def uses(self, date):
        rulebook, day = self.calculator.rulebook, self._day(date)
        versions = [version for version in rulebook.limits if str(version.effective) <= date]
        earlier = [closed for closed in self.closes if closed < date]
        market = self.closes[max(earlier)] if earlier else self.market_oi(date, day)
        uses = {}
        for commodity, rule in versions[-1].commodities.items() if versions else ():
            agri = rulebook.commodities[commodity].kind == "agri"
            held = {key: lots for key, lots in day.positions.items() if self._commodity(key[1]) == commodity}
            for test in ("futures", "options", *["near_month"] * agri) if held else ():
                counted = {key: lots for key, lots in held.items() if _counts(key[1], test, date, versions[-1])}
                limits = _limits(rule, test, market[commodity, test == "options"])
                extras = self._extras(commodity, date) if test == "futures" else {}
                for holder, use in self._holders(counted, agri, limits, extras, date):
                    if use[0]:
                        uses[commodity, test, *holder] = use
        return uses

    def _holders(self, positions, agri, limits, extras, date):
        def sides(accounts):
            by_contract = defaultdict(Fraction)
            for (account, contract), lots in positions.items():
                if account in accounts:
                    sign = -1 if contract.option == "PE" else 1
                    by_contract[contract] += sign * lots * _units(self.calculator.rulebook, contract)
            long, short = (sum(max(side * each, 0) for each in by_contract.values()) for side in (1, -1))
            return (long, short) if agri else (max(long - short, 0), max(short - long, 0))

        clients = {account: sides({account}) for account in {account for account, _ in positions}}
        for account, both in clients.items():
            yield ("client", *account, None), (max(both), limits[0] + extras.get(account, 0))
        for group, accounts in self.groups(date).items():
            limit = limits[0] + sum(extras.get(account, 0) for account in accounts)
            yield ("group", None, None, None, group), (max(sides(accounts)), limit)
        for member in {account[:2] for account in clients}:
            under = [both for account, both in clients.items() if account[:2] == member]
            position = max(sum(long for long, _ in under), sum(short for _, short in under))
            yield ("trading_member", *member, None, None), (position, limits[1])

    def groups(self, date):
        standing = {(m["group"], _account(m)): m for m in self._in_force("group_member", date)}
        groups = defaultdict(set)
        for (group, account), message in standing.items():
            if message.get("active", True):
                groups[group].add(account)
        return groups

    def _extras(self, commodity, date):
        standing = {_account(m): m for m in self._in_force("hedge_code", date) if m["commodity"] == commodity}
        return {key: Fraction(m.get("extra_limit", 0)) for key, m in standing.items() if m.get("active", True)}

    def _in_force(self, kind, date):
        messages = [m for m in self.calculator.messages if m["type"] == kind and m["date"] <= date]
        return sorted(messages, key=lambda message: message["date"])

    def _day(self, date):
        return naive_book.day_as_known(self.calculator.messages, date, self.calculator.market_oi, closing=False)

    def _commodity(self, contract):
        return self.calculator.rulebook.products[contract.symbol].commodity

    def _is_measured(self, contract):
        return bool(contract.option) == (
            self.calculator.rulebook.commodities[self._commodity(contract)].kind == "index"
        )


def state_of(position, limit):
    return "breach" if position > limit else "near" if position >= Fraction(9, 10) * limit else "within"


def key_of(row):
    """Of an event or a row, from JSON or from CSV."""
    return tuple(row[code] or None for code in CODES)


def figures_of(rows):
    figures = {key_of(row): (Fraction(row["position"]), Fraction(row["limit"])) for row in rows}
    assert len(figures) == len(rows), "a holder is listed twice"
    return figures


def changes_between(before, after):
    """The new state of each whose state has changed, from two results of `states`."""
    old, new = ({key: each[0] for key, each in states.items()} for states in (before, after))
    return {key: new.get(key, "within") for key in old | new if old.get(key, "within") != new.get(key, "within")}


def with_limits(scenario, seed):
    """A scenario of `naive_days`, with limits that a few dozen lots pass, and with groups and extra limits."""
    chance, rulebook = random.Random(f"limits {seed}"), scenario.rulebook
    days = sorted({message["date"] for message in scenario.messages if message["type"] == "close"})
    traded = {
        rulebook.products[m["symbol"]].commodity for m in scenario.messages if m.get("symbol") in rulebook.products
    }
    lots = {
        name: min(each.sizes[-1].units_per_lot for each in rulebook.products.values() if each.commodity == name)
        for name in sorted(traded)
    }
    covered = [name for name in lots if rulebook.commodities[name].kind != "index"]
    versions = tuple(
        LimitsVersion(
            dt.date.fromisoformat(day),
            {name: _small_rule(lots[name], chance) for name in covered if chance.random() < 0.93},
            chance.choice([None, 31, 32, 33]),
        )
        for day in ("2020-01-01", chance.choice(days))
    )
    sides = (m[side] for m in scenario.messages for side in ("buy", "sell") if side in m)
    accounts = list({str(account): account for account in sides}.values())[:24]
    messages = []
    for message in scenario.messages:
        if message["type"] == "hedge_code" and chance.random() < 0.7:
            message = message | {"extra_limit": str(lots[message["commodity"]] * chance.choice([1, 5, 20]))}
        messages.append(message)
        if accounts and chance.random() < 0.15:
            date = chance.choice(["2020-01-01", message["date"], message["date"], days[-1]])
            member = {"group": f"G{chance.randrange(3)}", "account": chance.choice(accounts)}
            messages.append({"type": "group_member", "date": date, **member, "active": chance.random() < 0.8})
    return changed(scenario, rulebook=replace(rulebook, limits=versions), messages=messages)


def _small_rule(lot, chance):
    percents = chance.choice([(0, 15), (5, 20), (12.5, 40), (25, 50)])
    client = lot * chance.choice([1, 10, 10, 20, 40])
    return LimitRule(client, "made up", *map(Decimal, percents), chance.choice([1, 2, 10]), chance.choice([1, 2]))


def _account(message):
    return tuple(message["account"][code] for code in ("cm", "tm", "client"))


def _units(rulebook, contract):
    sizes = rulebook.products[contract.symbol].sizes
    return Fraction([size for size in sizes if str(size.from_expiry or "") <= contract.expiry][-1].units_per_lot)


def _counts(contract, test, date, version):
    if test != "near_month" or contract.option:
        return bool(contract.option) == (test == "options")
    if version.near_month_days is None:
        return contract.expiry[:7] == date[:7]
    return (dt.date.fromisoformat(contract.expiry) - dt.date.fromisoformat(date)).days <= version.near_month_days


def _limits(rule, test, market_oi):
    """A client's and a member's."""
    fixed = Fraction(rule.client) * (rule.options_multiple if test == "options" else 1)
    client = max(fixed, market_oi * Fraction(rule.client_oi_percent) / 100)
    member = max(fixed * rule.member_multiple, market_oi * Fraction(rule.member_oi_percent) / 100)
    part = Fraction(rule.near_month_percent) / 100 if test == "near_month" else 1
    return client * part, member * part
