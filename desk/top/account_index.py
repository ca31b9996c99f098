"""Every account and member of a commodity, largest first. It only picks whom to look at, and gives no figure."""

import asyncio
import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any, get_args

from slabwatch.desk.scope import Scope, trading_member_of
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.reader import FigureReader
from slabwatch.schemas.entities import SEPARATOR, Level, codes_of, level_of
from slabwatch.schemas.tables import CLIENTS, MEMBERS

_SEARCHES_KEPT = 200
_KEYS_BETWEEN_PAUSES = 20_000


class AccountIndex:
    """Each level's keys, one to a line. As one string, 700,000 of them take about 15 MB and are searched in C."""

    def __init__(self, ranked: Mapping[Level, str]) -> None:
        self._ranked = ranked
        # An open page repeats its search several times a second, and one that finds little reads the whole text.
        self._lines = functools.lru_cache(_SEARCHES_KEPT)(self._find_lines)
        self._folded = functools.cache(self._fold)

    def largest(self, level: Level, scope: Scope, count: int) -> list[str]:
        return self._lines(level, scope.pattern + "[^\n]+", count)

    def matching(self, level: Level, scope: Scope, text: str, whole: bool, count: int) -> list[str]:
        """Those whose own code is `text`, or holds it, once both are folded. A '/' also matches between codes."""
        wanted = re.escape(folded(text)).replace("/", "[/\t]")
        before, after = (r"(?:[^\n]*\t)?", "") if whole else (r"[^\n]*?", r"[^\t\n]*")
        pattern = f"{before}(?i:{wanted}){after}$"
        unusual = (key for key, plain in self._folded(level) if re.match(pattern, plain) and scope.holds(key))
        return list(dict.fromkeys([*self._lines(level, scope.pattern + pattern, count), *islice(unusual, count)]))

    def _find_lines(self, level: Level, pattern: str, count: int) -> list[str]:
        return [match[0] for match in islice(re.finditer(pattern, self._ranked.get(level, ""), re.MULTILINE), count)]

    def _fold(self, level: Level) -> list[tuple[str, str]]:
        """The few keys in which folding changes more than the case, each with its folded form."""
        text = self._ranked.get(level, "")
        keys = [] if text.isascii() and " " not in text else text.split("\n")
        unusual = (key for key in keys if not key.isascii() or " " in key)
        return [(key, SEPARATOR.join(map(folded, key.split(SEPARATOR)))) for key in unusual]


def folded(code: str) -> str:
    """The same for codes that a reader cannot tell apart, by their case, their spacing or their Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", code).casefold()).split())


async def index_accounts(source: FigureReader, commodity: str) -> AccountIndex:
    holdings = await source.holdings(commodity)
    if holdings is None:
        return AccountIndex({})
    size_of = _client_sizer(holdings)
    by_size: dict[Level, dict[Any, list[str]]] = {level: defaultdict(list) for level in get_args(Level)}
    async for rows in source.scan(CLIENTS, commodity):
        for key, row in rows.items():
            by_size["client"][size_of(row)].append(key)
    async for rows in source.scan(MEMBERS, commodity):
        for key, row in rows.items():
            _, tm, _ = codes_of(key)
            exposure = holdings.assessor.member(holdings.sides_in(row), tm)
            by_size[level_of(key)][exposure.share, exposure.size].append(key)
    if not by_size["trading_member"]:
        # These rules give trading members no figure and no row, but people still look for them.
        above = {trading_member_of(key) for keys in by_size["client"].values() for key in keys}
        by_size["trading_member"][0] = list(above)
    return AccountIndex({level: await _largest_first(keys) for level, keys in by_size.items()})


async def _largest_first(by_size: dict[Any, list[str]]) -> str:
    """Ties are in order of code, whichever store they came from. It pauses, so that a console goes on answering."""
    lines, since_pause = [], 0
    for size in sorted(by_size, reverse=True):
        keys = by_size.pop(size)
        lines.append("\n".join(sorted(set(keys))))
        if (since_pause := since_pause + len(keys)) > _KEYS_BETWEEN_PAUSES:
            since_pause = 0
            await asyncio.sleep(0)
    return "\n".join(lines)


def _client_sizer(holdings: Holdings) -> Callable[[bytes], Decimal | int]:
    """Orders accounts as their shares do. With one kind of series the size does that, and is far quicker to have."""
    assessor, kinds = holdings.assessor, holdings.assessor.terms.measure.kinds
    if len(kinds) > 1:
        return lambda row: assessor.client(holdings.lots_in(row)).share
    return lambda row: assessor.client_size(holdings.lots_in(row), kinds[0])
