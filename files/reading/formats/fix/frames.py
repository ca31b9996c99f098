"""Cuts a FIX log into its messages and those into their sides' tags, and refuses a message that is damaged."""

import re
from collections.abc import Iterator
from typing import Final

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_lines
from slabwatch.schemas.errors import SlabwatchError

SOH: Final = "\x01"
START: Final = re.compile(r"8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])?(\x01|\||\^A)")
END: Final = r"(?:\x01|\||\^A)10=[0-9]{3}(?:\x01|\||\^A)"

# The text of tag 58 may name a FIX version too.
_BEFORE_A_MESSAGE = r"(?=8=FIXT?\.[0-9])(?<![\x01|]5)"
_REPORT = re.compile(r"(?:\x01|\||\^A)(?:35=AE|1003=|150=[12FGH](?!\w))")
_CHECKSUM = re.compile(r"\x0110=([0-9]{3})(?![0-9])")
_KIND = re.compile("\x0135=([^\x01]*)\x01")
_ROLES = {"1": "tm", "4": "cm", "3": "client"}
_PARTY_CODES = ("448", "1117")
_SIDE_AND_PARTY_TAGS = {"54", *_PARTY_CODES, "452", "1119"}
_OF_ONE_SIDE = {"54", "1", "528", "581", "1009", "1506", "25007", *_ROLES.values()}

Tags = dict[str, str]


def messages_in(source: InputFile, first_row: int = 1) -> Iterator[tuple[int, str, str, str]]:
    """Each message's row, its kind (tag 35), its text with SOH between the fields, and the log's own separator.

    The kind is empty where the message is cut off before it. The log's own remarks are passed over.
    """
    for first, lines in whole_lines(source, first_row, or_before=re.compile(_BEFORE_A_MESSAGE.encode())):
        for row, line in enumerate(lines.decode(errors="replace").split("\n"), first):
            for text in cut_before_messages(line):
                if start := START.match(text):
                    text = text.replace(start[1], SOH)
                    kind = _KIND.search(text)
                    yield row, kind[1] if kind else "", text, start[1]
                elif _REPORT.search(text) or (text.startswith("8=FIX") and len(text) < len("8=FIXT.1.1|")):
                    raise SlabwatchError(f"{source.name}, row {row}: a message has lost its start or is cut off.")


def cut_before_messages(line: str) -> list[str]:
    """A raw stream has no lines. The pattern is slow, so a line with no message past its start is spared it."""
    return re.split(_BEFORE_A_MESSAGE, line) if line.find("8=FIX", 1) > 0 else [line]


class Checksums:
    """A false checksum among true ones means damage. In a masked or made-up log they are true only by chance."""

    def __init__(self) -> None:
        self._true = 0
        self._false_rows: list[int] = []

    def body_of(self, name: str, row: int, text: str, separator: str) -> str:
        """The message up to its checksum."""
        end = _CHECKSUM.search(text)
        if end is None:
            raise SlabwatchError(f"{name}, row {row}, tag 10 (checksum): it is missing, so the message is cut off.")
        # 000 is the usual placeholder, and says nothing either way. Nor can a byte that was not text be added up.
        if (checksum := int(end[1])) and "\ufffd" not in text:
            if _sums_to(checksum, text[: end.start() + 1], separator):
                self._true += 1
            else:
                self._false_rows.append(row)
        if 0 < len(self._false_rows) <= self._true:
            place, self._false_rows = f"{name}, row {self._false_rows[0]}, tag 10 (checksum)", []
            raise SlabwatchError(f"{place}: it does not match, so the message was damaged or edited.")
        return text[: end.start()]


def _sums_to(checksum: int, text: str, separator: str) -> bool:
    """As it was on the wire, in either encoding, or as it stands in the log."""
    return (
        sum(text.encode()) % 256 == checksum
        or sum(text.encode("cp1252", "replace")) % 256 == checksum
        or sum(text.replace(SOH, separator).encode()) % 256 == checksum
    )


def sides_in(message: str) -> list[Tags]:
    """Each side's tags, with its parties under `cm`, `tm` and `client`. Of a tag that repeats, the first counts.

    What comes before any side holds for all, and so does a tag that is not a side's own.
    """
    shared: Tags = {}
    tags, sides, party = shared, [], ""
    for pair in message.split(SOH):
        tag, _, value = pair.partition("=")
        if not (value := value.strip()):
            continue
        if tag not in _SIDE_AND_PARTY_TAGS:
            if tag not in tags:
                tags[tag] = value
        elif tag == "54":
            tags = {tag: value}
            sides.append(tags)
        elif tag in _PARTY_CODES:
            party = value
        else:
            if value in _ROLES:
                tags[_ROLES[value]] = party
            party = ""
    if len(sides) > 1:
        for side in sides:
            shared = {tag: value for tag, value in side.items() if tag not in _OF_ONE_SIDE} | shared
    return [shared | side for side in sides or [{}]]
