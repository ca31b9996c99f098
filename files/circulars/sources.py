"""The lines of a PDF, a saved web page, a workbook or text."""

import io
import logging
import re
from typing import Final

from slabwatch.files.circulars.document import Document, Line
from slabwatch.files.reading.containers.sources import MEBIBYTE, InputFile
from slabwatch.files.reading.containers.text import whole_text
from slabwatch.files.reading.containers.workbooks import worksheets
from slabwatch.schemas.errors import SlabwatchError

MOST_BYTES: Final = 20 * MEBIBYTE
_MOST_PAGES = 50
_MOST_CHARACTERS = 200_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r"<(?:!doctype|html|body|table|div|p)\b", re.IGNORECASE)
_NOT_CONTENT = ["head", "script", "style", "noscript", "template", "nav", "aside", "footer", "select"]
_BLOCKS = "tr, p, div, br, li, table, caption, pre, h1, h2, h3, h4, h5, h6"
_BREAK = "\u2029"


def read_document(name: str, content: bytes) -> Document:
    """`name` is only for messages. The kind of file is told by its content."""
    if len(content) > MOST_BYTES:
        raise SlabwatchError(f"{name}: it is over {MOST_BYTES // MEBIBYTE} MiB, which no circular is.")
    source = InputFile.of_bytes(name, content)
    if b"%PDF-" in content[:1024]:
        lines = _pdf_lines(name, content)
    elif content.startswith(_WORKBOOK_MARKS):
        rows = (row for _, is_hidden, rows in worksheets(source) if not is_hidden for row in rows)
        lines = [Line(f"row {number}", " ".join(cells)) for number, cells in rows]
    else:
        text = whole_text(source)
        lines = _numbered(_page_lines(text) if _MARKUP.search(text) else text.splitlines())
    if sum(len(line.text) for line in lines) > _MOST_CHARACTERS:
        raise SlabwatchError(f"{name}: it has over {_MOST_CHARACTERS:,} characters of text, which no circular has.")
    document = Document(name, lines)
    if not document.text:
        raise document.error("it has no text.")
    return document


def _numbered(texts: list[str], page: str = "") -> list[Line]:
    return [Line(f"{page}line {number}", text) for number, text in enumerate(texts, 1)]


def _page_lines(markup: str) -> list[str]:
    from selectolax.lexbor import LexborHTMLParser

    page = LexborHTMLParser(markup)
    page.strip_tags(_NOT_CONTENT)
    for node in page.css("pre"):
        node.replace_with(node.text().replace("\n", _BREAK) + _BREAK)
    for node in page.css("sup"):
        if node.text().strip().isdigit():
            node.insert_before("^")
    for node in page.css("td, th"):
        node.insert_after(" ")
    for node in page.css(_BLOCKS):
        node.insert_before(_BREAK)
        node.insert_after(_BREAK)
    return [" ".join(line.split()) for line in page.text().split(_BREAK) if line.strip()]


def _pdf_lines(name: str, content: bytes) -> list[Line]:
    """In the order in which they are drawn, which keeps the words of a wrapped cell together."""
    import pypdf

    logging.getLogger("pypdf").setLevel(logging.ERROR)
    try:
        reader = pypdf.PdfReader(io.BytesIO(content))
        texts = [(page.extract_text(), len(page.images)) for page in reader.pages[: _MOST_PAGES + 1]]
    except (pypdf.errors.FileNotDecryptedError, pypdf.errors.DependencyError):
        raise SlabwatchError(f"{name}: the PDF is locked. Print it to a new PDF, or paste its text.") from None
    except Exception as error:  # A damaged file makes the library raise errors of every kind.
        raise SlabwatchError(f"{name}: the PDF is damaged or cut off ({error}). Get it again.") from None
    if len(texts) > _MOST_PAGES:
        raise SlabwatchError(f"{name}: it has over {_MOST_PAGES} pages, which no circular has.")
    is_blank = not any(text.strip() for text, _ in texts)
    pages = []
    for number, (text, images) in enumerate(texts, 1):
        if text.strip():
            pages.append(_numbered([line for line in text.splitlines() if line.strip()], f"page {number}, "))
        elif images or is_blank:
            raise SlabwatchError(
                f"{name}: page {number} has no text, so it may be a scan. Give the exchange's own PDF or its web page."
            )
    return _without_running_lines(pages)


def _without_running_lines(pages: list[list[Line]]) -> list[Line]:
    """Those with which every page begins or ends, but for its number. The first page keeps its heading."""

    def is_running(at: int) -> bool:
        if len(pages) < 2 or not all(pages):
            return False
        texts = [page[at].text.strip() for page in pages]
        unnumbered = {re.sub(rf"\b{number}\b", "#", text, count=1) for number, text in enumerate(texts, 1)}
        return len(set(texts)) == 1 or len(unnumbered) == 1

    heading = []
    while is_running(0):
        first, *_ = [page.pop(0) for page in pages]
        heading.append(first)
    while is_running(-1):
        for page in pages:
            page.pop()
    return heading + [line for page in pages for line in page]
