"""A file as text. A byte that its encoding lacks becomes U+FFFD, which no code, date or number may hold."""

import codecs
import re
from collections.abc import Iterator
from typing import Final

from slabwatch.files.reading.containers.sources import HEAD_BYTES, InputFile
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.text import BYTE_ORDER_MARK

LINE_BYTES: Final = 1 << 20


def head_text(source: InputFile) -> str:
    return source.head(HEAD_BYTES).decode(source.encoding, "replace").removeprefix(BYTE_ORDER_MARK)


def whole_text(source: InputFile) -> str:
    return source.whole().decode(source.encoding, "replace").removeprefix(BYTE_ORDER_MARK)


def whole_lines(
    source: InputFile, row: int = 1, or_before: re.Pattern[bytes] | None = None, is_json: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Many lines at a time, in UTF-8, with the first one's number. Each ends in LF, or else is the last and is alone.

    Text with no line ends is cut before the last match of `or_before`. In JSON, a line that is too long or is in
    Windows-1252 is left for the engine to reject.
    """
    blocks, rest = source.blocks(), b""
    if source.encoding != "utf_8" and not (is_json and source.encoding == "cp1252"):
        blocks = map(str.encode, codecs.iterdecode(blocks, source.encoding, "replace"))
    for number, block in enumerate(blocks):
        text = rest + block if number else block.removeprefix(codecs.BOM_UTF8)
        # A last CR is held back, as the next block may start with its LF.
        held = b"\r" if text.endswith(b"\r") else b""
        if b"\r" in text:
            text = text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = text.rfind(b"\n") + 1
        if or_before and not end:
            end = max((match.start() for match in or_before.finditer(text)), default=0)
        if end:
            yield row, text[:end]
        # A file with no line ends would otherwise be held whole.
        row, rest = row + text.count(b"\n"), text[end : end + LINE_BYTES] + held
        if len(text) > end + LINE_BYTES and not is_json:
            raise SlabwatchError(
                f"{source.name}, row {row}: it is over {LINE_BYTES:,} bytes long. Check its line ends."
            )
    if rest:
        yield row, rest.replace(b"\r", b"\n")
