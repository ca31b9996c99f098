"""A circular's annexures: its thresholds, and its lists of which commodity is in which class.

Every word of a table must belong to a row. What stands between tables is kept as prose, unless it looks like a row.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from slabwatch.files.circulars.dates import MONTH
from slabwatch.files.circulars.document import Document, Figure, key_of, pattern
from slabwatch.margin.loading.entries import Entry
from slabwatch.margin.loading.figures import MONTHS, read_months

NARROW = "narrow"
CRORE = "crore"
ANNEXURE = r"annexure[- ]{0,3}(?P<annexure>\d(?:-?[A-Z])?|I{1,3}|IV)\b"
AMOUNT = r"(?:\d{1,15}|\d{1,3}(?:,\d{3}){1,4}|\d\d?(?:,\d\d){1,6},\d{3})(?:\.\d{1,6})?"
_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}
_TITLE = pattern(rf"(?<! in )(?<! per )(?<! see )\b{ANNEXURE}(?: \(?cont(?:d|inued)\.?\)?)?")
_SERIAL_HEADING = r"\bS[rl]?\.? ?No\b\.?"
_HEADING_WORD = r"base|asset|units?|threshold|OI|value|\(in|INR|cr(?:ores?)?\.?\)|list|of|commodit(?:y|ies)|&|indices"
_SEASONS_HEADING = r"Commodity (?:Measure|Units?) Peak Period Peak Threshold Lean Period Lean Threshold"
_HEADING = pattern(
    rf"(?:{_SERIAL_HEADING} )?{_SEASONS_HEADING}|{_SERIAL_HEADING}(?: (?:{_HEADING_WORD}|category))+(?= |$)"
)
_SERIAL = r" (?P<serial>\d{1,3})\.?(?= )"
_NAME = r"(?P<name>[A-Z][\w./&-]*(?: [A-Z(][\w./&()-]*){0,5}?)"
_QUANTITY_ROWS = (
    pattern(rf"{_SERIAL} {_NAME} (?P<unit>[A-Z]+) (?P<amount>{AMOUNT})(?= |$)"),
    pattern(rf"{_SERIAL} {_NAME} (?P<amount>{AMOUNT}) (?P<unit>[A-Z]+)(?= |$)"),
)
_VALUE_ROW = pattern(rf"{_SERIAL} {_NAME} (?P<amount>{AMOUNT})(?= |$)")
_VALUE_NOTE = pattern(
    rf"threshold Open Interest Value of (?:the )?commodity {_NAME} is (?:Rs\.?|INR) ?(?P<amount>{AMOUNT}) crores?\b\.?"
)
_PERIOD = rf"{MONTH}(?: (?:to|-) {MONTH})?"
_SEASONS = (
    rf" (?P<name>(?:(?!{MONTH}\b)(?!\d+,\d)[^ ]+ ){{1,12}}?)(?P<unit>[A-Z]+) (?P<peak>{_PERIOD}) (?P<amount>{AMOUNT})"
    rf"(?: (?P<lean>{_PERIOD}) (?P<lean_amount>{AMOUNT})|(?: (?:-|N\.?A\.?)){{0,2}})(?= |$)"
)
_SEASONS_ROW, _NUMBERED_SEASONS_ROW = pattern(_SEASONS), pattern(_SERIAL + _SEASONS)
_LIST_SERIAL = pattern(_SERIAL)
_CATEGORY = pattern(r" (?:narrow|sensitive)(?= |$)")
_STARTS_PROSE = pattern(r"notes?\b|threshold limits|list of")
_LIKE_A_ROW = pattern(rf"^\d|{MONTH} to {MONTH}|\b(?:MT|KGS?|BBL|BALES?|MWH|mmBtu|Lots?) \d")
_MOST_NAME_WORDS = 12


@dataclass(frozen=True)
class ThresholdRow:
    """Figures are as they are written. `amount` holds all year, or in `peak_months` where there is a `lean_amount`."""

    name: str
    unit: str
    amount: str
    offset: int
    peak_months: str = ""
    lean_amount: str = ""


@dataclass(frozen=True)
class ListRow:
    """`table` is the table of slabs that its list stands for."""

    name: str
    table: str
    offset: int


@dataclass
class Annexures:
    """`prose` has the offsets of what is not a table."""

    thresholds: list[ThresholdRow] = field(default_factory=list)
    listed: list[ListRow] = field(default_factory=list)
    lists: set[str] = field(default_factory=set)
    figures: list[Figure] = field(default_factory=list)
    prose: list[tuple[int, int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def annexure_name(written: str) -> str:
    return _ROMAN.get(written.upper(), key_of(written))


def read_annexures(document: Document, after: int, known: set[str], by_annexure: Mapping[str, str]) -> Annexures:
    """Those from that offset on. `known` has the keys of the rulebook's names for commodities."""
    titles = list(_TITLE.finditer(document.text, after))
    ends = [*(title.start() for title in titles), len(document.text)]
    present = {annexure_name(title["annexure"]) for title in titles}
    for mention in pattern(ANNEXURE).finditer(document.text):
        if annexure_name(mention["annexure"]) not in present:
            raise document.error(
                f"Annexure {mention['annexure']} is missing. Give the whole circular.", mention.start()
            )
    reader = _Reader(document, known, by_annexure)
    reader.found.prose.append((0, ends[0]))
    for title, end in zip(titles, ends[1:], strict=True):
        reader.read(title, end)
    if not reader.found.thresholds:
        raise document.error("it has no annexure with a table of thresholds. Give the whole circular.")
    return reader.found


class _Reader:
    def __init__(self, document: Document, known: set[str], by_annexure: Mapping[str, str]) -> None:
        self.found = Annexures()
        self._document = document
        self._text = document.text
        self._known = set(known)
        self._by_annexure = by_annexure
        self._annexure = ""
        self._heading = ""
        self._table = ""
        self._serial = 0

    def read(self, title: re.Match[str], end: int) -> None:
        name, at, rows = annexure_name(title["annexure"]), title.end(), len(self.found.figures)
        headings = list(_HEADING.finditer(self._text, at, end))
        starts = [*(heading.start() for heading in headings), end]
        if name == self._annexure:
            at = self._read_rows(at, starts[0])
        else:
            self._annexure, self._heading = name, ""
        for heading, (_, stop) in zip(headings, pairwise(starts), strict=True):
            self._begin_table(heading, caption=self._text[at : heading.start()])
            self._read_prose(at, heading.start())
            at = self._read_rows(heading.end(), stop)
        self._read_prose(at, end)
        if len(self.found.figures) == rows:
            raise self._document.error(f"Annexure {name} has no table that is understood.", title.start())

    def _begin_table(self, heading: re.Match[str], caption: str) -> None:
        """A heading that is repeated at the top of a page begins nothing."""
        if heading.group().lower() != self._heading or caption.strip():
            self._heading, self._serial = heading.group().lower(), 0
            self._table = NARROW if NARROW in caption.lower() else self._by_annexure.get(self._annexure, "")

    def _read_rows(self, at: int, stop: int) -> int:
        read = self._threshold_row if "threshold" in self._heading else self._list_row
        while end := read(at, stop):
            at = end
        rest = self._text[at:stop].strip()
        if rest and not self._document.starts_line(at + 1) and not _STARTS_PROSE.match(rest):
            raise self._not_understood(at + 1)
        return at

    def _threshold_row(self, at: int, stop: int) -> int | None:
        if "peak" in self._heading:
            shapes = [_SEASONS_ROW if self._heading.startswith("commodity") else _NUMBERED_SEASONS_ROW]
        else:
            shapes = [_VALUE_ROW] if "(in" in self._heading and " cr" in self._heading else [*_QUANTITY_ROWS]
        row = next(filter(None, (shape.match(self._text, at, stop) for shape in shapes)), None)
        if row is None:
            return None
        if "serial" in row.groupdict():
            self._count(row)
        self._add_threshold(row, at + 1)
        return row.end()

    def _add_threshold(self, row: re.Match[str], start: int) -> None:
        cells = row.groupdict()
        name, unit = row["name"].strip(), cells.get("unit", CRORE)
        told, threshold = f"{row['amount']} {unit}", ThresholdRow(name, unit, row["amount"], start)
        if cells.get("peak"):
            peak, lean = (period.replace(" - ", " to ") for period in (row["peak"], row["lean"] or ""))
            entries = (Entry(self._document.name, name, period) for period in (peak, lean) if period)
            if sorted(month for entry in entries for month in read_months(entry)) != list(range(1, len(MONTHS) + 1)):
                raise self._document.error(f"the peak and lean periods of {name} do not make up one year.", start)
            if lean:
                told += f" in {peak}, else {row['lean_amount']} {unit}"
                threshold = ThresholdRow(name, unit, row["amount"], start, peak, row["lean_amount"])
        self._known.add(key_of(name))
        self.found.thresholds.append(threshold)
        self.found.figures.append(self._document.figure(f"{name} threshold", told, start, row.end()))

    def _list_row(self, at: int, stop: int) -> int | None:
        serial = _LIST_SERIAL.match(self._text, at, stop)
        if serial is None:
            return None
        name = self._known_name_at(serial.end() + 1, stop)
        if name is None:
            problem = "this commodity is in no table of thresholds, and not in the rulebook."
            raise self._document.error(f"Annexure {self._annexure}: {problem}", serial.end() + 1)
        if not self._table:
            raise self._document.error(
                f"no column of the slabs is for this list, in Annexure {self._annexure}.", at + 1
            )
        self._count(serial)
        end = serial.end() + 1 + len(name)
        if self._table == NARROW and (category := _CATEGORY.match(self._text, end, stop)):
            end = category.end()
        self.found.lists.add(self._table)
        self.found.listed.append(ListRow(name, self._table, at + 1))
        self.found.figures.append(self._document.figure(f"{name} slabs", self._table, at + 1, end))
        return end

    def _known_name_at(self, at: int, stop: int) -> str | None:
        """The longest, since one name can begin another."""
        words = self._text[at:stop].split(" ", _MOST_NAME_WORDS)[:_MOST_NAME_WORDS]
        names = (" ".join(words[:count]).strip() for count in range(len(words), 0, -1))
        return next((name for name in names if key_of(name) in self._known), None)

    def _count(self, row: re.Match[str]) -> None:
        """A number that is given twice loses no row, and NCCL has printed one so."""
        serial, start = int(row["serial"]), row.start("serial")
        if serial == self._serial:
            self.found.notes.append(f"Annexure {self._annexure} has two rows numbered {serial}. Both are taken.")
        elif serial != self._serial + 1:
            problem = f"a gap in the serial numbers: row {self._serial + 1} is missing, and {serial} is in its place."
            raise self._document.error(f"Annexure {self._annexure} has {problem}", start)
        self._serial = serial

    def _read_prose(self, at: int, stop: int) -> None:
        rest = self._text[at:stop].strip()
        if _LIKE_A_ROW.search(rest) or self._known_name_at(at + 1, stop) or self._has_listed_name(at, stop):
            raise self._not_understood(at + 1)
        for note in _VALUE_NOTE.finditer(self._text, at, stop):
            self.found.prose.append((at, note.start()))
            self._add_threshold(note, note.start())
            at = note.end()
        self.found.prose.append((at, stop))

    def _has_listed_name(self, at: int, stop: int) -> bool:
        return any(self._known_name_at(each.end() + 1, stop) for each in _LIST_SERIAL.finditer(self._text, at, stop))

    def _not_understood(self, offset: int) -> Exception:
        return self._document.error(f"a row of Annexure {self._annexure} is not understood.", offset)
