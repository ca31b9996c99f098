"""An exchange's list of holidays: rows of a date, and then Open or Closed for each session that the heading names."""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass, field

from slabwatch.files.circulars.dates import DATE, WEEKDAY, WEEKDAYS, readings_of
from slabwatch.files.circulars.document import Document, Figure, Line, pattern
from slabwatch.files.reading.tables.dates import order_of, parse_moment

_FAMILIES = {"MCX": "mcxccl", "NCDEX": "nccl"}
_EXCHANGE = pattern(r"(?<![A-Z])(?:MCX|NCDEX)")
_SUBJECT = pattern(r"holiday|morning")
_SESSION = pattern(r"(?:(?P<exchange>MCX|NCDEX)[ _])?(?P<session>morning|evening)")
_DATE_HEADING = pattern(r"\bdate\b(?! ?:)")
_SERIAL_HEADING = pattern(r"\bS[rl]?\.? ?No\b")
_STATE = pattern(r"\b(?:open|closed?)\b")
_MUHURAT = pattern(r"\bmuhurat\b")
_PROSE = pattern(r"\b(?:shall|will|dated|notified|requested|is|are)\b|^(?:notes?\b|#)")
_SERIAL = pattern(r'"?(?P<serial>\d\d?)(?:\.0?)?"?(?=[ ,;]|$)(?! ?[ap]\.?m\b)')
_PART_OF_A_DATE = pattern(rf"{WEEKDAY.pattern}|\b20\d\d\b")
# A whole year has more. A notice of one more holiday must not take the place of the usual ones.
_ROWS_OF_A_YEAR = 8
_SATURDAY = 5
_TOLD = {"holidays": "shut", "morning_only": "morning session only", "evening_only": "evening session only"}


@dataclass
class HolidayList:
    """`days` is by the key of a rulebook's calendar. `years` are those that it lists in full."""

    days: dict[str, list[dt.date]] = field(default_factory=lambda: {key: [] for key in _TOLD})
    years: list[int] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    paragraphs: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Row:
    """`are_open` has a truth for each Open or Closed in its `text`."""

    date: re.Match[str]
    text: str
    weekday: str | None
    are_open: list[bool]


def is_holiday_list(document: Document) -> bool:
    return _SUBJECT.search(document.text) is not None


def families_named(document: Document) -> set[str]:
    return {_FAMILIES[name.upper()] for name in _EXCHANGE.findall(document.text)}


def read_holiday_list(document: Document, exchange: str, has_evenings: bool) -> HolidayList:
    found = HolidayList(paragraphs=[line for line in document.lines if _is_prose(line)])
    text = " ".join(" " * len(line.text) if _is_prose(line) else line.text for line in document.lines)
    stated = [line for line in document.lines if _STATE.search(line.text) and not _is_prose(line)]
    is_by_line = bool(stated) and all(len(DATE.findall(line.text)) == 1 for line in stated)
    rows = _rows_by_line(document, text) if is_by_line else _rows_by_date(text)
    columns, start = _columns(document, text, rows)
    rows = [row for row in rows if row.date.start() >= start]
    if not rows or (not is_by_line and _STATE.search(text, start, rows[0].date.start())):
        raise document.error("the first row of the holidays has no date that is understood.", start + 1)
    sessions = {
        column["session"].lower(): number
        for number, column in enumerate(columns)
        if (column["exchange"] or exchange).upper() == exchange
    }
    if (has_evenings and len(sessions) < 2) or (columns and "morning" not in sessions):
        raise document.error(f"it does not say of each day whether {exchange}'s morning and evening sessions are open.")
    _require_whole(document, text, start, has_states=bool(columns))
    has_next_rows_weekday = not is_by_line and WEEKDAY.search(text, start, rows[0].date.start()) is not None
    days = _dates_of(document, rows, trusts_weekdays=not has_next_rows_weekday)
    for row, day in zip(rows, days, strict=True):
        # A Muhurat session is not a trading day.
        are_open = [*row.are_open, False] if _is_muhurat(row, len(columns)) else row.are_open
        if len(are_open) != len(columns) or days.count(day) > 1:
            raise document.error("this row, or the next, is a repeat or is not understood.", row.date.start())
        open_sessions = {name for name, number in sessions.items() if are_open[number]}
        _add(found, day, open_sessions, has_evenings, document.line_at(row.date.start()))
    for year, count in sorted(Counter(day.year for day in days).items()):
        if count >= _ROWS_OF_A_YEAR:
            found.years.append(year)
        else:
            found.notes.append(f"This is too short to be the whole list of {year}, so it only adds to its holidays.")
    return found


def _is_prose(line: Line) -> bool:
    """A row may have a remark after its sessions."""
    return _PROSE.search(line.text) is not None and not (DATE.search(line.text) and len(_STATE.findall(line.text)) > 1)


def _rows_by_line(document: Document, text: str) -> list[_Row]:
    """Where each row is one line, its columns may be in any order."""
    lines = ((date, document.line_at(date.start()).text) for date in DATE.finditer(text))
    return [_row(date, line, WEEKDAY.search(line)) for date, line in lines]


def _rows_by_date(text: str) -> list[_Row]:
    """Where cells wrap, a row runs from its date to the next."""
    dates = list(DATE.finditer(text))
    ends = [*(date.start() for date in dates[1:]), len(text)]
    rests = ((date, text[date.end() : end]) for date, end in zip(dates, ends, strict=False))
    return [_row(date, rest, WEEKDAY.match(rest.lstrip(' ,;"'))) for date, rest in rests]


def _row(date: re.Match[str], text: str, weekday: re.Match[str] | None) -> _Row:
    are_open = [state.lower() == "open" for state in _STATE.findall(text)]
    return _Row(date, text, weekday.group() if weekday else None, are_open)


def _is_muhurat(row: _Row, columns: int) -> bool:
    return len(row.are_open) == columns - 1 and _MUHURAT.search(row.text) is not None


def _columns(document: Document, text: str, rows: list[_Row]) -> tuple[list[re.Match[str]], int]:
    """The headings of the sessions, if it has any, and where its rows begin."""
    first = next((row for row in rows if row.are_open and _SESSION.search(text, 0, row.date.start())), None)
    if first is None:
        heading = _DATE_HEADING.search(text)
        if heading is None or _SESSION.search(text) or _STATE.search(text):
            raise document.error("it has no table of holidays, with a Date and Open or Closed for each session.")
        return [], heading.end()
    columns = list(_SESSION.finditer(text, 0, first.date.start()))[-len(first.are_open) :]
    if len({(column["exchange"], column["session"].lower()) for column in columns}) != len(first.are_open):
        raise document.error("this row does not fit the headings Morning and Evening.", first.date.start())
    return columns, columns[-1].end()


def _require_whole(document: Document, text: str, start: int, has_states: bool) -> None:
    """No serial number is skipped. With no sessions to count, a line with part of a date shows a broken row."""
    undated, last = DATE.sub(lambda date: "_" * len(date.group()), text), 0
    is_numbered = any(_SERIAL_HEADING.match(line.text.lstrip('"')) for at, line in document.placed() if at < start)
    for at, line in document.placed():
        words = undated[at : at + len(line.text)]
        if at < start or WEEKDAY.fullmatch(words):
            continue
        if not has_states and "_" not in words and _PART_OF_A_DATE.search(words):
            raise document.error("this row has no date that is understood.", at)
        if is_numbered and (serial := _SERIAL.match(words)):
            if int(serial["serial"]) not in (1, last + 1):
                raise document.error(f"there is a gap in the serial numbers: row {last + 1} is missing.", at)
            last = int(serial["serial"])
        elif is_numbered and last == 0 and "_" in words:
            raise document.error("this row has no serial number.", at)


def _dates_of(document: Document, rows: list[_Row], trusts_weekdays: bool) -> list[dt.date]:
    orders = {order_of(row.date.group()) for row in rows} & {"day", "month"}
    if len(orders) > 1:
        raise document.error("some of its dates have the day first, and some the month.")
    days: list[dt.date] = []
    for row in rows:
        written, at = row.date.group(), row.date.start()
        readings = readings_of(document, written, row.weekday if trusts_weekdays else None, at)
        if orders and len(readings) > 1:
            readings = {parse_moment(written, month_first="month" in orders).date()}
        if len(readings) > 1:
            raise document.error(f"{written} could have its day or its month first. Write it like 2027-01-26.", at)
        days += readings
    return days


def _add(found: HolidayList, day: dt.date, open_sessions: set[str], has_evenings: bool, line: Line) -> None:
    if not has_evenings:
        key = None if "morning" in open_sessions else "holidays"
    elif len(open_sessions) == 1:
        key = f"{min(open_sessions)}_only"
    else:
        key = None if open_sessions else "holidays"
    told = _TOLD[key] if key else "open as usual"
    if day.weekday() >= _SATURDAY:
        told = f"a {WEEKDAYS[day.weekday()]}, so not a trading day"
    elif key:
        found.days[key].append(day)
    found.figures.append(Figure(str(day), told, line.place, line.text))
