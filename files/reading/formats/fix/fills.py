"""The fills that a command's logs have reported, under every id by which a later message may name them.

Reading a message again changes nothing here, so a log can be read many times.
"""

import bisect
import datetime as dt
import functools
import operator
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from slabwatch.files.reading.formats.contracts import RowContract
from slabwatch.files.reading.formats.fields import correction_version
from slabwatch.files.reading.formats.fix.reports import Report
from slabwatch.files.reading.tables.values import SPELLINGS_REMEMBERED
from slabwatch.schemas.columns import Terms

_ID_TAGS = ("1506", "17", "571", "1003", "818")
_shared_terms = functools.lru_cache(SPELLINGS_REMEMBERED)(Terms)


class Leg(NamedTuple):
    """A row of `TradeColumns`."""

    terms: Terms
    lots: int
    id: str
    price: str
    buyer: str
    seller: str


class FillKey(NamedTuple):
    """What the engine tells one side of a trade by."""

    date: str
    contract: RowContract
    id: str
    buys: bool

    def leg(self, exchange: str | None, account: str, lots: int = 0, price: str = "", version: int = 0) -> Leg:
        """With no lots it is a cancel."""
        terms = _shared_terms(self.date, exchange, *self.contract, version, not lots)
        return Leg(terms, lots, self.id, price, account if self.buys else "", "" if self.buys else account)


class _Change(NamedTuple):
    time: dt.datetime
    version: int


@dataclass(slots=True, eq=False)
class Fill:
    """`figures` are those that it was first reported with, if that report was seen. `ids` are its tags and values.

    `left` has the keys that corrections of its contract or side have moved it from. `changes` are in order of time.
    """

    key: FillKey
    exchange: str | None
    account: str
    figures: tuple[object, ...] | None = None
    ids: list[tuple[str, str]] = field(default_factory=list)
    left: tuple[FillKey, ...] = ()
    cancelled: bool = False
    changes: list[_Change] = field(default_factory=list)

    def cancel(self, key: FillKey | None = None) -> Leg:
        return (key or self.key).leg(self.exchange, self.account)

    def correct(self, report: Report, key: FillKey) -> int:
        """Return the version, by the time of the change. Of two within one second, the later is higher."""
        changed = report.time()
        version = correction_version(report, "60", dt.date.fromisoformat(key.date), changed)
        if key in self.left:
            raise report.error("symbol", "an earlier correction moved this fill out of this contract or side, for good")
        if key != self.key:
            self.left, self.key = (*self.left, self.key), key
        at = bisect.bisect_right(self.changes, changed, key=operator.attrgetter("time"))
        if at > 0:
            version = max(version, self.changes[at - 1].version + 1)
        if at < len(self.changes):
            version = max(1, min(version, self.changes[at].version - 1))
        self.changes.insert(at, _Change(changed, version))
        return version

    def telling_tag(self, report: Report) -> str | None:
        """A tag in which the report has an id other than the fill's. A resent report may have a new report id."""
        is_resent, known = "Y" in map(report.tags.get, ("43", "97", "570")), dict(self.ids)
        tags = (tag for tag in ("1506", "17", "571") if tag in report.tags and not (is_resent and tag == "571"))
        return next((tag for tag in tags if tag in known and (tag, report.tags[tag]) not in self.ids), None)


class Fills:
    """`versions` has that of each correction, by its fill, time and content."""

    def __init__(self) -> None:
        self.by_key: dict[FillKey, Fill] = {}
        self.by_id: dict[tuple[str, str], list[Fill]] = defaultdict(list)
        self.versions: dict[tuple[object, ...], int] = {}

    def note_ids(self, fill: Fill, report: Report, id_tag: str) -> None:
        for tag in filter(report.tags.__contains__, _ID_TAGS if id_tag in _ID_TAGS else (*_ID_TAGS, id_tag)):
            if fill not in (named := self.by_id[pair := (tag, report.tags[tag])]):
                fill.ids.append(pair)
                named.append(fill)

    def withdraw_all(self) -> list[Leg]:
        """Nothing can name them any more. Their keys stay taken, since the engine holds a cancel under each."""
        self.by_id.clear()
        for fill in self.by_key.values():
            fill.ids, fill.figures = [], ()
        return [fill.cancel() for fill in self.by_key.values()]
