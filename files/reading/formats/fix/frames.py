"""Cuts a FIX log into its messages, and refuses those that are damaged."""

import re
from collections.abc import Iterator
from typing import Final

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_lines
from slabwatch.files.reading.formats.fix.reports import SOH, tag_error
from slabwatch.schemas.errors import SlabwatchError

START: Final = re.compile(r"8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])?(\x01|\||\^A)")
END: Final = r"(?:\x01|\||\^A)10=[0-9]{3}(?:\x01|\||\^A)"

# The text of tag 58 may name a FIX version too.
_BEFORE_A_MESSAGE = re.compile(r"(?=8=FIXT?\.[0-9])(?<![\x01|]5)")
_REPORT = re.compile(r"(?:\x01|\||\^A)(?:35=AE|1003=|150=[12FGH](?!\w))")
_CHECKSUM = re.compile(r"\x0110=([0-9]{3})(?![0-9])")
_KIND = re.compile("\x0135=([^\x01]*)\x01")


def messages_in(source: InputFile, first_row: int = 1) -> Iterator[tuple[int, str, str, str]]:
    """Each message's row, its kind (tag 35), its text with SOH between the fields, and the log's own separator.

    The kind is empty where the message is cut off before it. The log's own remarks are passed over.
    """
    for row, text in _pieces(source, first_row):
        if start := START.match(text):
            text = text.replace(start[1], SOH)
            kind = _KIND.search(text)
            yield row, kind[1] if kind else "", text, start[1]
        elif _REPORT.search(text) or (text.startswith("8=FIX") and len(text) < len("8=FIXT.1.1|")):
            raise SlabwatchError(f"{source.name}, row {row}: a message has lost its start or is cut off.")


def cut_before_messages(line: str) -> list[str]:
    """The pattern is slow, so a line with no message past its start is spared it."""
    return _BEFORE_A_MESSAGE.split(line) if line.find("8=FIX", 1) > 0 else [line]


class Checksums:
    """A false checksum among true ones means damage. In a masked or made-up log they are true only by chance."""

    def __init__(self) -> None:
        self._true = self._false = 0
        self._first_false: SlabwatchError | None = None

    def body_of(self, place: str, text: str, separator: str) -> str:
        """The message up to its checksum."""
        end = _CHECKSUM.search(text)
        if end is None:
            raise tag_error(place, "10", "it is missing, so the message is cut off")
        # 000 is the usual placeholder, and says nothing either way. Nor can a byte that was not text be added up.
        if (checksum := int(end[1])) and "\ufffd" not in text:
            self._weigh(place, _sums_to(checksum, text[: end.start() + 1], separator))
        return text[: end.start()]

    def _weigh(self, place: str, is_true: bool) -> None:
        if is_true:
            self._true += 1
        else:
            cause = "it does not match, so the message was damaged or edited"
            self._first_false = self._first_false or tag_error(place, "10", cause)
            self._false += 1
        if self._true >= self._false and self._first_false is not None:
            error, self._first_false, self._false = self._first_false, None, 0
            raise error


def _pieces(source: InputFile, row: int) -> Iterator[tuple[int, str]]:
    """The log cut at each line end and before each message, since a raw stream has no lines."""
    for first_row, text in whole_lines(source, row, or_before=_BEFORE_A_MESSAGE):
        for number, line in enumerate(text.split("\n"), first_row):
            for piece in cut_before_messages(line):
                yield number, piece


def _sums_to(checksum: int, text: str, separator: str) -> bool:
    """As it was on the wire, in either encoding, or as it stands in the log."""
    return (
        sum(text.encode()) % 256 == checksum
        or sum(text.encode("cp1252", "replace")) % 256 == checksum
        or sum(text.replace(SOH, separator).encode()) % 256 == checksum
    )
