"""A circular's two tables of slabs: one for clients, with a column for each class of commodity, and one for members."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from slabwatch.files.circulars.annexures import ANNEXURE, NARROW, annexure_name
from slabwatch.files.circulars.document import Document, Figure, pattern
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.rulebook import SlabTable

MEMBER = "member"
BROAD = "broad"
_NUMBER = r"\d{1,3}(?:\.\d{1,4})?"
_TO = r"(?:to|up ?to|and up ?to|-)"
_FIRST_ROW = pattern(rf"(?:\bup ?to|(?<![\d.])0 ?%? {_TO}) (?P<upper>{_NUMBER}) ?%(?P<rates>(?: nil\b)+)")
_SHARE = pattern(
    rf" (?:(?:above )?(?P<lower>{_NUMBER}) ?% {_TO} (?P<upper>{_NUMBER}) ?%|above (?P<top>{_NUMBER}) ?%(?! {_TO} \d))"
)
_RATE = pattern(rf" (?P<rate>{_NUMBER}) ?%(?! {_TO} \d{{1,3}}(?:\.\d+)? ?%)(?= |$)")
_HEADING = pattern(r"\b(?:(?P<client>client)|(?:clearing )?member)(?:'s)? (?:OI|open interest \(OI\))(?= (?:vs|as)\b)")
_COLUMN = pattern(
    rf"(?P<narrow>narrow)(?: ?(?:&|and|/) ?sensitive)?(?: commodities)?(?: specified in)?(?:[ ,(-]+{ANNEXURE})?"
    rf"|(?P<broad>broad)|{ANNEXURE.replace('annexure>', 'other>')}"
)
_HEADING_WITHIN = 400


@dataclass
class SlabTables:
    """`by_annexure` names the table of the commodities that each annexure lists. `spans` are their rows' offsets."""

    tables: dict[str, SlabTable] = field(default_factory=dict)
    by_annexure: dict[str, str] = field(default_factory=dict)
    spans: list[tuple[int, int]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def read_slab_tables(document: Document) -> SlabTables:
    found, end = SlabTables(), 0
    while first_row := _FIRST_ROW.search(document.text, end):
        start = first_row.start()
        headings = list(_HEADING.finditer(document.text, max(end, start - _HEADING_WITHIN), start))
        if not headings:
            raise document.error("these slabs have no heading that says Client OI or Member OI.", start)
        heading = document.text[headings[-1].start() : start].strip()
        names = _columns(heading, found) if headings[-1]["client"] else [MEMBER]
        if len(names) != len(first_row["rates"].split()) or len({*names} - found.tables.keys()) != len(names):
            raise document.error(f"these slabs do not fit the headings {', '.join(names)}, or are a repeat.", start)
        end = _read_rows(document, first_row, heading, names, found)
        found.spans.append((start, end))
    if not found.tables.keys() - {MEMBER}:
        raise document.error('the table of slabs for clients, from its row of "Nil" on, is missing.')
    if MEMBER not in found.tables:
        raise document.error('the table of slabs for clearing members, from its row of "Nil" on, is missing.')
    return found


def _columns(heading: str, found: SlabTables) -> list[str]:
    names = []
    for column in _COLUMN.finditer(heading):
        annexure = annexure_name(column["annexure"] or column["other"] or "")
        names.append(NARROW if column["narrow"] else BROAD if column["broad"] else annexure)
        if annexure:
            found.by_annexure[annexure] = names[-1]
    return names


def _read_rows(document: Document, first_row: re.Match[str], heading: str, names: list[str], found: SlabTables) -> int:
    """Each row must begin where the last ended, and the last be open. Return where the table ends."""
    text, at = document.text, first_row.end()
    level = "Member" if names == [MEMBER] else "Client"
    bound: Decimal | None = Decimal(first_row["upper"])
    rows: dict[Decimal, list[Decimal]] = {}
    while bound is not None:
        if text.startswith(heading, at + 1):
            at += len(heading) + 1
        share = _SHARE.match(text, at)
        if share is None or Decimal(share["lower"] or share["top"]) != bound or bound in rows:
            raise document.error(f"the {level.lower()} slab above {bound}% is missing, or not understood.", at + 1)
        rates, at = [], share.end()
        while rate := _RATE.match(text, at):
            rates.append(Decimal(plain(Decimal(rate["rate"]))))
            at = rate.end()
        if len(rates) != len(names):
            raise document.error(f"this slab is not understood: expected a rate for {', '.join(names)}.", share.end())
        told = ", ".join(f"{name} {rate}%" for name, rate in zip(names, rates, strict=True))
        found.figures.append(document.figure(f"{level} above {bound}%", told, share.start() + 1, at))
        rows[bound] = rates
        bound = Decimal(share["upper"]) if share["upper"] else None
    if _SHARE.match(text, at):
        raise document.error("this slab follows one that has no upper end.", at + 1)
    for name, column in zip(names, zip(*rows.values(), strict=True), strict=True):
        found.tables[name] = SlabTable(tuple(rows), column)
    return at
