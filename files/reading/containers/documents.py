"""A file that is one JSON document, such as MCX's bhavcopy, as opposed to JSON Lines."""

import re
from typing import Any

import msgspec

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_text
from slabwatch.schemas.errors import SlabwatchError

_WRAPPED = re.compile(r'\s*\{(?:\s*"d"\s*:\s*["{]|(?:(?!"type").)*?"Data"\s*:\s*(?:\[|null))', re.DOTALL)
_LIST = re.compile(r"\s*\[\s*\{")
_LIST_GOES_ON = re.compile(r"\s*\[(?:.*,)?\s*\n")
_MESSAGE_LINE = re.compile(r'^\{(?=.*"type").*\}\r?$', re.MULTILINE)
# A number stays the text that it was written as, and never becomes a float.
_DECODER = msgspec.json.Decoder(float_hook=str)


def is_json_document(head: str) -> bool:
    """JSON Lines whose first line happens to be a list are not one."""
    if _MESSAGE_LINE.search(head) and not _LIST_GOES_ON.match(head):
        return False
    return bool(_WRAPPED.match(head) or _LIST.match(head))


def json_records(source: InputFile) -> list[dict[str, Any]]:
    """The records of a list, bare or inside `Data` or `d`."""
    try:
        content = _DECODER.decode(whole_text(source))
        for wrapper in ("d", "Data"):
            if isinstance(content, dict) and wrapper in content:
                content = content[wrapper]
                content = _DECODER.decode(content) if isinstance(content, str) else content
        return msgspec.convert(content or [], list[dict[str, Any]])
    except (msgspec.MsgspecError, RecursionError) as error:
        raise SlabwatchError(f"{source.name}: its JSON is damaged or cut off ({error}).") from None
