"""Bytes to text, in whichever encoding Windows or a spreadsheet chose."""

import codecs
import io
from collections.abc import Iterator
from typing import Final

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.schemas.errors import SlabwatchError

SNIFFED_BYTES: Final = 200
HEAD_BYTES: Final = 1 << 18
LINE_CHARACTERS: Final = 1 << 20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_OR_WINDOWS = "slabwatch-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS, _as_windows_1252)


def encoding_of(head: bytes) -> tuple[str, int]:
    """The encoding, and the length of its byte-order mark."""
    head = head[:SNIFFED_BYTES]
    # UTF-16 is full of zero bytes. Without them, what looks like its mark is only the start of a bad line.
    may_be_wide = len(head) < 4 or head.count(0) * 20 > len(head)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark) and (encoding == "utf-8" or may_be_wide):
            return encoding, len(mark)
    even, odd = head[0::2], head[1::2]
    if odd.count(0) > len(odd) * 0.8 and 0 not in even:
        return "utf-16-le", 0
    if even.count(0) > len(even) * 0.8 and 0 not in odd:
        return "utf-16-be", 0
    return "utf-8", 0


def head_text(source: InputFile) -> str:
    head = source.head(HEAD_BYTES)
    encoding, mark = encoding_of(head)
    return head[mark:].decode(encoding, "replace")


def text_blocks(source: InputFile) -> Iterator[str]:
    """Bytes that are not UTF-8 are taken as Windows-1252, so that a file need not be read twice to tell."""
    encoding, mark = encoding_of(source.head(SNIFFED_BYTES))
    decoder = codecs.getincrementaldecoder(encoding)(_OR_WINDOWS if encoding == "utf-8" else "strict")
    try:
        for block in source.blocks():
            yield decoder.decode(block[mark:])
            mark = 0
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        cause = f"its {encoding} text is damaged or cut off ({error.reason})"
        raise SlabwatchError(f"{source.name}: {cause}. Get it again.") from None


def whole_text(source: InputFile) -> str:
    return "".join(text_blocks(InputFile.of_bytes(source.name, source.whole())))


def text_lines(source: InputFile) -> Iterator[str]:
    """Lines with their ends, which may be LF, CRLF or CR."""
    rest, count = "", 0
    for block in text_blocks(source):
        lines = io.StringIO(rest + block, newline="").readlines()
        rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
        yield from lines
        count += len(lines)
        require_short_line(source, count + 1, rest)
    if rest:
        yield rest


def require_short_line(source: InputFile, row: int, line: str) -> None:
    """A file with no line ends would otherwise be held whole."""
    if len(line) > LINE_CHARACTERS:
        raise SlabwatchError(
            f"{source.name}, row {row}: it is over {LINE_CHARACTERS:,} characters long. Check its line ends."
        )
