"""A file that is one JSON document, such as MCX's bhavcopy, as opposed to JSON Lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_text
from slabwatch.schemas.errors import SlabwatchError

_OBJECT = re.compile(r'\s*\{\s*["}]')
# A log's lines may start with a time in brackets.
_LIST = re.compile(r'\s*\[\s*(?:[\[\]{"]|-?[0-9.]+\s*(?:,|\]\s*\Z))')
_LIST_GOES_ON = re.compile(r"\s*\[(?:.*,)?\s*\n")
_OPEN_LINE = re.compile(r"\s*\{(?:.*[\[{])?[ \t]*[\r\n]")
_MESSAGE_LINE = re.compile(r'^\{(?=.*"type").*\}\r?$', re.MULTILINE)
_RECORDS = re.compile(r"\[\s*\{")
_SECOND_OBJECT = re.compile(r"[\r\n]\s*\{")
_NOT_A_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*+")|NaN|-?Infinity')
_WRAPPING_LEVELS = 6
# A number stays the text that it was written as, and never becomes a float.
_DECODER = msgspec.json.Decoder(float_hook=str)


@dataclass(frozen=True)
class RecordList:
    """`key` is the one that the list stands under, and `as_on` the time that MCX's summary beside it gives."""

    key: str
    records: list[dict[str, Any]]
    as_on: str = ""


def is_json_document(head: str) -> bool:
    """JSON Lines are not one, even if their first line is damaged or happens to be a list."""
    if _LIST.match(head):
        return bool(_LIST_GOES_ON.match(head)) or not _MESSAGE_LINE.search(head)
    if not _OBJECT.match(head):
        return False
    if opening := _OPEN_LINE.match(head):
        return "[" in opening[0] or not _MESSAGE_LINE.search(head)
    is_one_message = '"type"' in head and not _RECORDS.search(head)
    return not (is_one_message or _SECOND_OBJECT.search(head.lstrip()))


def record_lists(source: InputFile) -> list[RecordList]:
    """Each list of records, however it is wrapped. Messages that stand alone, one after another, make a list too."""
    try:
        values = _decoded(whole_text(source))
        if len(values) > 1 or (isinstance(values[0], dict) and "type" in values[0] and "date" in values[0]):
            return list(_lists_in(values, "", 0))
        return list(_lists_in(values[0], "", 0))
    except (msgspec.MsgspecError, RecursionError) as error:
        cause = (
            "is nested too deeply"
            if isinstance(error, RecursionError)
            else f"is damaged or cut off ({error}). Get it again"
        )
        raise SlabwatchError(f"{source.name}: its JSON {cause}.") from None


def _decoded(text: str) -> list[Any]:
    """Python writes a missing figure as NaN, which JSON lacks."""
    if "NaN" in text or "Infinity" in text:
        text = _NOT_A_NUMBER.sub(lambda match: match[1] or "null", text)
    return _DECODER.decode_lines(text)


def _lists_in(value: object, key: str, depth: int, as_on: str = "") -> Iterator[RecordList]:
    if key == "d" and isinstance(value, str) and value.startswith(("{", "[")):
        value = _DECODER.decode(value)
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        yield RecordList(key, [item if isinstance(item, dict) else {key: item} for item in value], as_on)
    elif isinstance(value, dict) and depth < _WRAPPING_LEVELS:
        summary = value.get("Summary")
        as_on = str(summary.get("AsOn") or "") if isinstance(summary, dict) else as_on
        for name, inner in value.items():
            # Beside the net positions, a broker's `day` repeats the part of them that was traded today.
            if not (name == "day" and "net" in value):
                yield from _lists_in(inner, name, depth + 1, as_on)
