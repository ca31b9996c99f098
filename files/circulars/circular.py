"""A circular of MCXCCL or NCCL on concentration margin, read whole or refused."""

import datetime as dt
import re
from dataclasses import dataclass
from decimal import Decimal

from slabwatch.files.circulars.annexures import AMOUNT, CRORE, Annexures, read_annexures
from slabwatch.files.circulars.dates import DATE, MONTH_AND_DAY, WEEKDAY, readings_of
from slabwatch.files.circulars.document import Document, Figure, Line, pattern
from slabwatch.files.circulars.paragraphs import unfamiliar
from slabwatch.files.circulars.slab_tables import read_slab_tables
from slabwatch.schemas.rulebook import SlabTable

_SUBJECT = pattern(r"concentration margin")
_NUMBER = pattern(r"(?<![/\w])(?P<number>(?P<issuer>MCXCCL|NCCL)/[A-Z&]+[-/] ?\d+/\d{4})\b(?P<cited>,? dated)?")
_TAKES_EFFECT = pattern(
    r"\b(?:be (?:applicable|effective)|come into (?:effect|force)) (?:with effect from|from|w\.e\.f\.?)"
    r"(?P<when>(?:(?! Members ).){1,70})"
)
_YEAR = pattern(r"\b20\d\d\b")
_EXCHANGE_SHARE = pattern(r"exceeds (?P<percent>\d\d?(?:\.\d{1,4})?) ?% of the Exchange(?:[- ]wide)? Open Interest")
_LAUNCH_MINIMUM = pattern(rf'Rs\.? ?(?P<amount>{AMOUNT}) crores?"? for (?P<kind>narrow|broad)')
_INDEX_OPTIONS = pattern(r"\boptions? on ind(?:ex|ices)|\bindex options?\b")
_HEDGE_CODES = pattern(r"hedge code")


@dataclass(frozen=True)
class Circular:
    """`settings` are a version's own keys, as a rulebook has them. `paragraphs` may change the method."""

    number: str
    effective: dt.date
    settings: dict[str, str | Decimal]
    slabs: dict[str, SlabTable]
    annexures: Annexures
    covers_index_options: bool
    figures: list[Figure]
    paragraphs: list[Line]
    notes: list[str]


def is_circular(document: Document) -> bool:
    return _SUBJECT.search(document.text) is not None


def issuer_of(document: Document) -> str:
    """The name of its family of rulebooks."""
    return _own_number(document)["issuer"].lower()


def read_circular(document: Document, known: set[str]) -> Circular:
    """`known` has the keys of the rulebook's names for commodities."""
    own = _own_number(document)
    number = own["number"].replace(" ", "").upper()
    effective, sentence = _effective_date(document)
    slabs = read_slab_tables(document)
    body_end = max(sentence.start("when"), *(end for _, end in slabs.spans))
    annexures = read_annexures(document, body_end, known, slabs.by_annexure)
    date = DATE.search(document.text, *sentence.span())
    sentence_end = date.end() if date else sentence.end()
    figures = [
        document.figure("Circular", number, *own.span()),
        document.figure("Effective", str(effective), sentence.start(), sentence_end),
    ]
    settings = _settings(document, figures)
    prose = _outside(annexures.prose, slabs.spans)
    notes = list(annexures.notes)
    if not _HEDGE_CODES.search(document.text):
        notes.append("It does not speak of hedge codes, as earlier circulars did. They stay exempt.")
    return Circular(
        number=number,
        effective=effective,
        settings=settings,
        slabs=slabs.tables,
        annexures=annexures,
        covers_index_options=_INDEX_OPTIONS.search(document.text) is not None,
        figures=[*figures, *slabs.figures, *annexures.figures],
        paragraphs=unfamiliar(document, prose),
        notes=notes,
    )


def _own_number(document: Document) -> re.Match[str]:
    """The first that it gives. One that is followed by "dated" is another circular's."""
    first = _NUMBER.search(document.text)
    if first is None or first["cited"]:
        raise document.error(
            "it has no number of its own, such as MCXCCL/RISK/099/2026 or NCCL/RISK-011/2023. Only those two "
            "corporations' circulars are read, and from their first line on."
        )
    return first


def _effective_date(document: Document) -> tuple[dt.date, re.Match[str]]:
    found: dict[dt.date, re.Match[str]] = {}
    for sentence in _TAKES_EFFECT.finditer(document.text):
        if written := _date_in(sentence["when"]):
            weekday = WEEKDAY.search(sentence["when"])
            dates = readings_of(document, written, weekday.group() if weekday else None, sentence.start())
            found |= dict.fromkeys(dates, sentence)
    if not found:
        raise document.error('its effective date is missing. Expected words such as "applicable from May 15, 2026".')
    (date, sentence), *others = sorted(found.items())
    if others:
        dates_told = " or ".join(map(str, sorted(found)))
        raise document.error(f"its effective date could be {dates_told}. Write this version by hand.", sentence.start())
    return date, sentence


def _date_in(words: str) -> str | None:
    """Text copied from a PDF can have the year apart from its day. That will do if there is only one of each."""
    if whole := DATE.search(words):
        return whole.group()
    days, years = MONTH_AND_DAY.findall(words), _YEAR.findall(words)
    return " ".join(days + years) if len(days) == len(years) == 1 else None


def _settings(document: Document, figures: list[Figure]) -> dict[str, str | Decimal]:
    text = document.text
    stated: list[tuple[str, str | Decimal, re.Match[str]]] = [
        *(("exchange_share_percent", Decimal(each["percent"]), each) for each in _EXCHANGE_SHARE.finditer(text)),
        *(
            (f"launch_minimum_{each['kind'].lower()}", f"{each['amount']} {CRORE}", each)
            for each in _LAUNCH_MINIMUM.finditer(text)
        ),
    ]
    settings: dict[str, str | Decimal] = {}
    for key, value, words in stated:
        if settings.setdefault(key, value) != value:
            raise document.error(f"{key} is both {settings[key]} and {value}. A version has only one.", words.start())
        figures.append(document.figure(key, str(value), *words.span()))
    return settings


def _outside(spans: list[tuple[int, int]], tables: list[tuple[int, int]]) -> list[tuple[int, int]]:
    parts = []
    for start, end in spans:
        for table_start, table_end in tables:
            if start <= table_start < end:
                parts.append((start, table_start))
                start = table_end
        parts.append((start, end))
    return parts
