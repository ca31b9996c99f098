"""A file that is one JSON document, such as MCX's bhavcopy, as opposed to JSON Lines."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_text
from slabwatch.schemas.errors import SlabwatchError

_SAMPLE_LINES = 100
_NOT_A_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*+")|NaN|-?Infinity')
_WRAPPING_LEVELS = 6
# A number stays the text that it was written as, and never becomes a float.
_DECODER = msgspec.json.Decoder(float_hook=str)


class RecordList(NamedTuple):
    """`key` is the one that the list stands under, and `as_on` the time that MCX's summary beside it gives."""

    key: str
    records: list[dict[str, Any]]
    as_on: str = ""


def is_json_document(head: str, suffix: str) -> bool:
    """It parses as far as it goes, or is named so, and most of its lines do not parse alone, as JSON Lines would."""
    if not head.lstrip().startswith(("{", "[")):
        return False
    lines = [line for line in head.splitlines()[:_SAMPLE_LINES] if line.strip()]
    alone = [value for line in lines if isinstance(value := _parsed(line), dict | list)]
    if len(lines) == len(alone) == 1:
        return not _is_message(alone[0])
    if len(lines) > 1 and 2 * len(alone) >= len(lines) and not isinstance(_parsed(head), dict | list):
        return False
    try:
        _decoded(head)
    except (msgspec.DecodeError, RecursionError) as error:
        return isinstance(error, RecursionError) or "truncated" in str(error) or suffix == ".json"
    return True


def _parsed(text: str) -> object:
    with contextlib.suppress(msgspec.DecodeError, RecursionError):
        return _DECODER.decode(text)
    return None


def _is_message(value: object) -> bool:
    """A broker's answer may have a `type` too, beside its records."""
    return isinstance(value, dict) and "type" in value and not any(_lists_in(value, "", 0))


def record_lists(source: InputFile) -> list[RecordList]:
    """Each list of records, however it is wrapped. Messages that stand alone, one after another, make a list too."""
    try:
        first, *more = _decoded(whole_text(source))
        return list(_lists_in([first, *more] if more or (_is_message(first) and "date" in first) else first, "", 0))
    except RecursionError:
        raise SlabwatchError(f"{source.name}: its JSON is nested too deeply.") from None
    except msgspec.MsgspecError as error:
        raise SlabwatchError(f"{source.name}: its JSON is damaged or cut off ({error}). Get it again.") from None


def _decoded(text: str) -> list[Any]:
    """Python writes a missing figure as NaN, which JSON lacks."""
    if "NaN" in text or "Infinity" in text:
        text = _NOT_A_NUMBER.sub(lambda match: match[1] or "null", text)
    return _DECODER.decode_lines(text)


def _lists_in(value: object, key: str, depth: int, as_on: str = "") -> Iterator[RecordList]:
    if key == "d" and isinstance(value, str) and value.startswith(("{", "[")):
        value = _parsed(value)
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        yield RecordList(key, [item if isinstance(item, dict) else {key: item} for item in value], as_on)
    elif isinstance(value, dict) and value and all(":" in name and isinstance(it, dict) for name, it in value.items()):
        # Brokers give quotes under keys such as MCX:GOLD27FEBFUT.
        yield RecordList(key, [{"key": name, **record} for name, record in value.items()], as_on)
    elif isinstance(value, dict) and depth < _WRAPPING_LEVELS:
        summary = value.get("Summary")
        as_on = str(summary.get("AsOn") or "") if isinstance(summary, dict) else as_on
        for name, inner in value.items():
            # Beside the net positions, a broker's `day` repeats the part of them that was traded today.
            if not (name == "day" and "net" in value):
                yield from _lists_in(inner, name, depth + 1, as_on)
