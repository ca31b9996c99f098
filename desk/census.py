"""Every account and member of a commodity, largest first. It only picks whom to look at, and gives no figure."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from slabwatch.desk.holdings import Holdings, contract_lots
from slabwatch.desk.scope import Scope
from slabwatch.desk.source import Source
from slabwatch.schemas.entities import Level, level_of
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.tables import CLIENTS, MEMBERS


@dataclass(frozen=True)
class Census:
    """Each level's keys, one to a line. As one string, 700,000 of them take about 15 MB and are searched in C."""

    ranked: dict[Level, str]

    def largest(self, level: Level, scope: Scope) -> Iterator[str]:
        return self._lines(level, scope.pattern + "[^\n]+")

    def matching(self, level: Level, scope: Scope, text: str, whole: bool) -> Iterator[str]:
        """Those whose own code is `text`, or holds it, in any case. A '/' also matches between codes, as in TM1/A."""
        wanted = re.escape(text).replace("/", "[/\t]")
        before, after = (r"(?:[^\n]*\t)?", "") if whole else (r"[^\n]*?", r"[^\t\n]*")
        return self._lines(level, f"{scope.pattern}{before}(?i:{wanted}){after}$")

    def _lines(self, level: Level, pattern: str) -> Iterator[str]:
        return (match[0] for match in re.finditer(pattern, self.ranked.get(level, ""), re.MULTILINE))


async def take_census(source: Source, commodity: str) -> Census:
    holdings = await source.holdings(commodity)
    if holdings is None:
        return Census({})
    size_of = _client_sizer(holdings)
    clients: dict[str, Decimal] = {}
    async for rows in source.scan(CLIENTS, commodity):
        clients.update({key: size_of(row) for key, row in rows.items()})
    members: dict[str, tuple[Decimal, Decimal]] = {}
    async for rows in source.scan(MEMBERS, commodity):
        exposures = {key: holdings.exposure_in(key, row) for key, row in rows.items()}
        members.update({key: (exposure.share, exposure.size) for key, exposure in exposures.items()})
    # Ties stay in order of code, so that a page of results is the same whichever store it came from.
    ranked: dict[Level, str] = {"client": "\n".join(sorted(sorted(clients), key=clients.__getitem__, reverse=True))}
    by_size = sorted(sorted(members), key=members.__getitem__, reverse=True)
    for level in ("trading_member", "clearing_member"):
        ranked[level] = "\n".join(key for key in by_size if level_of(key) == level)
    return Census(ranked)


def _client_sizer(holdings: Holdings) -> Callable[[bytes], Decimal]:
    """Orders accounts as their shares do. For futures it is a short cut, some ten times quicker than assessing each."""
    assessor = holdings.assessor
    if assessor.terms.kind == "index":
        return lambda row: assessor.client(holdings.lots_in(row)).share
    series, nets = assessor.market.series, assessor.terms.nets_client
    sizes = {n: assessor.lot_sizes[name] for n, name in holdings.series_of.items() if series[name].kind == "future"}

    def size_of(row: bytes) -> Decimal:
        long = short = ZERO
        for number, lots in contract_lots(row):
            if lots > 0:
                long += sizes.get(number, ZERO) * lots
            else:
                short -= sizes.get(number, ZERO) * lots
        return abs(long - short) if nets else max(long, short)

    return size_of
