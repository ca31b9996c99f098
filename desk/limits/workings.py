"""How a holder's position and its limit come about."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import islice

from msgspec import Struct

from slabwatch.desk.limits.book import LimitBook, groups_of_account, limit_book
from slabwatch.desk.scope import EVERYONE, Scope, trading_member_of
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.position_limits.assess import LimitAssessor
from slabwatch.margin.position_limits.measure import PART_PLACES
from slabwatch.margin.position_limits.terms import limit_quantity, quantity_of
from slabwatch.margin.terms import measure_of
from slabwatch.schemas.entities import SEPARATOR, codes_of, label_of, level_of
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import counted, grouped, plain, unscaled
from slabwatch.schemas.position_limits import LimitLevel, LimitUse
from slabwatch.schemas.tables import CLIENTS

_PARTS_SHOWN = 10


class HeldPart(Struct, frozen=True):
    """One of a client's contracts, or else one account of a group or a member."""

    name: str
    long: str
    short: str


class LimitWorking(Struct, frozen=True):
    """The limit is the higher of `fixed` and `oi_percent` of `open_interest`, plus `extra`.

    `long` and `short` are the holder's two sides. If it `nets`, its position is their difference, and else the larger.
    `held` are the largest of the `parts` that make them up.
    """

    use: LimitUse
    long: str
    short: str
    nets: bool
    fixed: str
    oi_percent: str
    open_interest: str
    open_interest_is: str
    extra: str
    evidence: str
    held: list[HeldPart]
    parts: int

    def sentences(self) -> list[str]:
        use, unit = self.use, self.use.unit
        how = "their difference" if self.nets else "the larger"
        limit = f"{grouped(self.fixed)} {unit}"
        if Decimal(self.oi_percent):
            market = f"market OI {self.open_interest_is} ({grouped(self.open_interest)} {unit})"
            limit = f"the higher of {limit} and {self.oi_percent}% of {market}"
        if Decimal(self.extra):
            limit += f", plus {grouped(self.extra)} {unit} for hedging"
        return [
            f"Long {grouped(self.long)} and short {grouped(self.short)} {unit}. "
            f"The position is {how}: {grouped(use.position)} {unit}.",
            f"The limit is {limit}. Evidence: {self.evidence}.",
            f"That is {use.used_percent}% of {grouped(use.limit)} {unit}: {room_words(use)}.",
        ]

    @property
    def parts_words(self) -> str:
        return f"In {self.use.unit}, it is made up of {'; '.join(self._parts_told())}."

    def _parts_told(self) -> Iterator[str]:
        for part in self.held:
            sides = {"long": part.long, "short": part.short}
            told = [f"{grouped(figure)} {side}" for side, figure in sides.items() if Decimal(figure)]
            yield f"{part.name}, {' and '.join(told)}"
        if more := self.parts - len(self.held):
            yield f"and {grouped(more)} more"


def room_words(use: LimitUse) -> str:
    lots = counted(abs(use.lots_left), f"{use.symbol} lot")
    return f"a breach, with {lots} to cut" if use.breach else f"{use.state} the limit, with {lots} left"


def sides_of(book: LimitBook, test: LimitAssessor, level: LimitLevel, accounts: Collection[str]) -> tuple[int, int]:
    """A member adds up what its clients count for. A group is added up first, and then counts as one client."""
    if level != "trading_member":
        return test.long_and_short(book.holders.lots_of(accounts))
    sides = [test.sides(book.holders.accounts.get(account, {})) for account in accounts]
    return sum(long for long, _ in sides), sum(short for _, short in sides)


def _parts(
    book: LimitBook, test: LimitAssessor, level: LimitLevel, accounts: Collection[str]
) -> dict[str, tuple[int, int]]:
    """The long and short of each contract of a client, or else of each account. The largest come first."""
    if level == "client":
        sides = {name: test.long_and_short({name: lots}) for name, lots in book.holders.lots_of(accounts).items()}
    else:
        count = test.sides if level == "trading_member" else test.long_and_short
        sides = {account: count(book.holders.accounts.get(account, {})) for account in accounts}
    held = sorted((name for name in sides if any(sides[name])), key=lambda name: (-max(sides[name]), name))
    return {name: sides[name] for name in held}


def workings_of(book: LimitBook, level: LimitLevel, holder: str, accounts: Collection[str]) -> Iterator[LimitWorking]:
    """For each test in which the holder has a long or a short."""
    is_member = level == "trading_member"
    for test in book.assessors:
        long, short = sides_of(book, test, level, accounts)
        measure = test.measure
        extra = book.holders.extra_of(accounts) if measure.takes_extra and not is_member else 0
        if book.terms.rule and (long or short):
            parts = _parts(book, test, level, accounts)
            yield LimitWorking(
                use=test.use(level, holder, max((long, short) if is_member else measure.sides(long, short)), extra),
                long=quantity_of(long),
                short=quantity_of(short),
                nets=measure.nets and not is_member,
                fixed=limit_quantity(measure.limit_of(level).fixed),
                oi_percent=plain(unscaled(100 * measure.limit_of(level).per_oi, PART_PLACES)),
                open_interest=quantity_of(test.open_interest),
                open_interest_is="at the last close" if book.last_close else "today",
                extra=quantity_of(extra),
                evidence=book.terms.rule.evidence,
                held=[HeldPart(label_of(name), *map(quantity_of, parts[name])) for name in islice(parts, _PARTS_SHOWN)],
                parts=len(parts),
            )


async def limit_workings(
    source: FigureReader, overview: Overview, key: str, commodity: str | None = None, scope: Scope = EVERYONE
) -> list[LimitWorking]:
    """Of a trading member, or of a client and its groups. A clearing member has no limit."""
    level, (cm, tm, _) = level_of(key), codes_of(key)
    if overview.date is None or level == "clearing_member":
        return []
    groups = await groups_of_account(source, overview.date, key, scope) if level == "client" else {}
    workings: list[LimitWorking] = []
    for name in [commodity] if commodity else overview.commodities:
        if level == "client" and (book := await limit_book(source, name, groups, [key])):
            workings += workings_of(book, level, key, [key])
            for group, accounts in groups.items():
                workings += workings_of(book, "group", group, accounts)
        elif level != "client" and (book := await limit_book(source, name, {}, under=Scope(cm, tm))):
            workings += workings_of(book, level, key, book.holders.accounts)
    return workings


async def member_with_limits_only(source: FigureReader, overview: Overview, cm: str | None, tm: str) -> str | None:
    """The key of the one trading member of these codes, under rules that give it limits and charge it nothing."""
    rulebook, found = overview.setup.rulebook, set()
    if rulebook.limits and tm.isprintable() and measure_of(rulebook).member_level != "trading_member":
        for name in overview.commodities:
            async for rows in source.scan(CLIENTS, name, f"{SEPARATOR}{tm}{SEPARATOR}"):
                found |= {trading_member_of(key) for key in rows if Scope(cm, tm).holds(key)}
    if len(found) > 1:
        raise UsageError(f"There is more than one trading member {tm!r}. Say which with --cm.")
    return found.pop() if found else None
