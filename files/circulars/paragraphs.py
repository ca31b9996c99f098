"""The sentences of a circular that may change the method: those that the circulars behind our method do not have."""

import re
import zlib
from collections.abc import Iterable, Iterator

from slabwatch.files.circulars.dates import DATE, WEEKDAY
from slabwatch.files.circulars.document import Document, Line, key_of, pattern

# The `fingerprint` of each such sentence in the circulars that the shipped rulebooks cite.
_STANDARD_TEXT = """
0171224f 0195af64 0448000c 07dfee8a 09f61f57 0a968104 0cebb539 0da8a8e8 112989a8 16fb9057 192df3b7 1bab614c 1cc93eee
266e8502 28392d25 2ed77862 3d7737d7 421a2d24 44fa700b 453ccc6a 45d4741f 48375bfc 4b801178 5294cb50 59b8c379 5ce5b691
5d99e6f1 604b38f2 60f31e3e 67c0ed72 755313fe 79528673 7df056f3 81930593 8eb4b083 928fbef4 93f7acad 9c53fe67 9c649096
9f9a671e a30e5c43 a623d780 aab3736a ac6e74d6 b58250cc b969eeb7 bad5db0c bd33d922 be736489 bee99de0 c2d676a4 d10cc606
d1110698 da7e9d87 e3ba17c5 e3fa8ec5 eacb8e20 eda5c060 ef73b59b f18d16b5 f6a0723a f9ed496a fea2ba60
"""
_STANDARD = set(_STANDARD_TEXT.split())
_END = re.compile(r"(?<=[.:])(?<!\b[Nn]o\.)(?<!\b[Nn]os\.)(?<!\bRs\.)(?<!\bviz\.)(?<!\bvs\.)(?<!\bi\.e\.) ")
_ABOUT_THE_METHOD = pattern(r"\b(?:shall|will|would|must|margins?|open interest|OI|thresholds?|positions?|spreads?)\b")
# What differs from month to month, or is read as a figure: dates, circulars' numbers, percentages, crores, bullets.
_VARIABLE = pattern(
    rf"{DATE.pattern}|{WEEKDAY.pattern}|[A-Z]+/[\w&/]+(?:- ?)?[\w/]*|[\d.]+ ?%|[\d,.]+ crores?"
    r"|(?<![^ ])(?:[ivx]+|[a-z]|\d)[.)](?= |$)"
)


def fingerprint(sentence: str) -> str:
    return f"{zlib.crc32(key_of(_VARIABLE.sub('', sentence)).encode()):08x}"


def unfamiliar(document: Document, spans: Iterable[tuple[int, int]]) -> list[Line]:
    sentences = (sentence for start, end in spans for sentence in _sentences(document, start, end))
    return [
        each for each in sentences if _ABOUT_THE_METHOD.search(each.text) and fingerprint(each.text) not in _STANDARD
    ]


def _sentences(document: Document, at: int, end: int) -> Iterator[Line]:
    for text in _END.split(document.text[at:end]):
        yield Line(document.line_at(at + len(text) - len(text.lstrip())).place, text.strip())
        at += len(text) + 1
