"""The fills that a command's logs have reported, under every id by which a later message may name them.

Reading a message again changes nothing here, so a log can be read many times.
"""

import bisect
import datetime as dt
import operator
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.contracts import RowContract
from slabwatch.files.reading.formats.fix.reports import FixReport
from slabwatch.files.reading.formats.fix.terms import read_time
from slabwatch.schemas.inputs import Account, Trade

# The tag by which an amendment names its original, and the tag that the original had that id in.
REFERENCES: Final = {"572": "571", "19": "17", "1126": "1003", "881": "818"}
_ID_TAGS = ("1506", "17", "571", "1003", "818")


class FillKey(NamedTuple):
    """What the engine tells one side of a trade by."""

    date: dt.date
    contract: RowContract
    id: str
    buys: bool

    def trade(self, exchange: str | None, account: Account) -> Trade:
        symbol, expiry, option, strike = self.contract
        trade = Trade(date=str(self.date), symbol=symbol, expiry=expiry, option=option, strike=strike, id=self.id)
        trade.exchange = exchange
        trade.buy, trade.sell = (account, None) if self.buys else (None, account)
        return trade


class _Corrections:
    """One fill's, each known by its time and content."""

    def __init__(self) -> None:
        self.versions: dict[tuple[dt.datetime, str], int] = {}
        self._in_order: list[tuple[dt.datetime, str]] = []

    def add(self, changed: dt.datetime, content: str, version: int) -> None:
        """The version is moved to lie between those of its neighbours."""
        at = bisect.bisect_right(self._in_order, changed, key=operator.itemgetter(0))
        if at > 0:
            version = max(version, self.versions[self._in_order[at - 1]] + 1)
        if at < len(self._in_order):
            version = min(version, self.versions[self._in_order[at]] - 1)
        self.versions[changed, content] = max(1, version)
        self._in_order.insert(at, (changed, content))


@dataclass(slots=True, eq=False)
class Fill:
    """`terms` are those that it was first reported with, if that report was seen. `ids` are its tags and values.

    `left` has the keys that corrections of its contract or side have moved it from.
    """

    key: FillKey
    exchange: str | None
    account: Account
    terms: tuple[object, ...] | None = None
    ids: list[tuple[str, str]] = field(default_factory=list)
    left: tuple[FillKey, ...] = ()
    cancelled: bool = False
    corrections: _Corrections | None = None

    def cancel(self, key: FillKey | None = None) -> Trade:
        trade = (key or self.key).trade(self.exchange, self.account)
        trade.cancelled = True
        return trade

    def ids_in(self, tag: str) -> list[str]:
        return [value for other, value in self.ids if other == tag]

    def correct(self, report: FixReport, key: FillKey, content: str) -> int:
        """Return the version, by the time of the change. Of two within one second, the later is higher."""
        changed, known = read_time(report), self.corrections or _Corrections()
        if (changed, content) not in known.versions:
            version = report.read("60", lambda _: fields.correction_version(key.date, changed), str(changed))
            self._move(report, key)
            known.add(changed, content, version)
            self.corrections = known
        return known.versions[changed, content]

    def _move(self, report: FixReport, key: FillKey) -> None:
        if key in self.left:
            raise report.error("55", "an earlier correction moved this fill out of this contract or side, for good")
        if key != self.key:
            self.left, self.key = (*self.left, self.key), key


class Fills:
    def __init__(self) -> None:
        self._by_key: dict[FillKey, Fill] = {}
        self._by_id: dict[str, dict[str, list[Fill]]] = defaultdict(dict)

    def under(self, key: FillKey, exchange: str | None, account: Account) -> Fill:
        return self._by_key.setdefault(key, Fill(key, exchange, account))

    def with_id(self, tag: str, value: str) -> list[Fill]:
        return list(self._by_id[tag].get(value, ()))

    def withdraw(self, fill: Fill) -> None:
        """Nothing can name it any more. Its key stays taken, since the engine holds a cancel under it."""
        for tag, value in fill.ids:
            self._by_id[tag][value].remove(fill)
        fill.ids, fill.terms = [], ()

    def note_ids(self, fill: Fill, report: FixReport, id_tag: str) -> None:
        for tag in filter(report.tags.__contains__, (*_ID_TAGS, id_tag)):
            value = report.tags[tag]
            if fill not in (named := self._by_id[tag].setdefault(value, [])):
                fill.ids.append((tag, value))
                named.append(fill)


def telling_tag(fill: Fill, report: FixReport) -> str | None:
    """A tag in which the report has an id other than the fill's. A resent report may have a new report id."""
    tags = ("1506", "17") if report.is_marked_as_resent else ("1506", "17", "571")
    return next(
        (tag for tag in tags if tag in report.tags and (ids := fill.ids_in(tag)) and report.tags[tag] not in ids), None
    )
