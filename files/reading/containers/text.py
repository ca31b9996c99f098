"""A file as text. A byte that its encoding lacks becomes U+FFFD, which no code, date or number may hold."""

import codecs
import re
from collections.abc import Iterator
from typing import Final

from slabwatch.files.reading.containers.sources import HEAD_BYTES, InputFile
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.text import BYTE_ORDER_MARK

LINE_CHARACTERS: Final = 1 << 20


def head_text(source: InputFile) -> str:
    return source.head(HEAD_BYTES).decode(source.encoding, "replace").removeprefix(BYTE_ORDER_MARK)


def text_blocks(source: InputFile) -> Iterator[str]:
    blocks = codecs.iterdecode(source.blocks(), source.encoding, "replace")
    yield next(blocks, "").removeprefix(BYTE_ORDER_MARK)
    yield from blocks


def whole_text(source: InputFile) -> str:
    return source.whole().decode(source.encoding, "replace").removeprefix(BYTE_ORDER_MARK)


def whole_lines(source: InputFile, row: int = 1, or_before: re.Pattern[str] | None = None) -> Iterator[tuple[int, str]]:
    """Many lines at a time, with the first one's number. Each ends in LF, but a last one with no end comes alone.

    Text with no line ends is cut before the last match of `or_before`.
    """
    rest = ""
    for block in text_blocks(source):
        text = rest + block
        # A last CR is held back, as the next block may start with its LF.
        held = "\r" if text.endswith("\r") else ""
        if "\r" in text:
            text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
        end = text.rfind("\n") + 1
        if or_before and not end:
            end = max((match.start() for match in or_before.finditer(text)), default=0)
        if end:
            yield row, text[:end]
        row, rest = row + text.count("\n"), text[end:] + held
        # A file with no line ends would otherwise be held whole.
        if len(rest) > LINE_CHARACTERS:
            cause = f"it is over {LINE_CHARACTERS:,} characters long. Check its line ends"
            raise SlabwatchError(f"{source.name}, row {row}: {cause}.")
    if rest:
        yield row, rest.replace("\r", "\n")
