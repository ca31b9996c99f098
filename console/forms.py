"""Reads an operator's form, whose files go to disk as they come."""

import contextlib
import tempfile
from collections.abc import AsyncIterator
from typing import IO, NamedTuple

from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError

from slabwatch.record.requests import plain_name
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.watch import UPLOAD_BYTES

_MOST_PARTS = 100
_FIELD_BYTES = 4096
_CHUNK_BYTES = 2**18


class TooLargeError(SlabwatchError):
    def __init__(self) -> None:
        super().__init__(f"An upload is at most {UPLOAD_BYTES // 2**20} MiB. Give fewer files at a time, or zip them.")


class Posted(NamedTuple):
    """A field that was left empty is left out. `files` are by names that are no paths."""

    fields: list[tuple[str, str]]
    files: dict[str, IO[bytes]]


@contextlib.asynccontextmanager
async def posted(request: web.Request) -> AsyncIterator[Posted]:
    """The files last until the block ends."""
    if (request.content_length or 0) > UPLOAD_BYTES:
        raise TooLargeError
    with contextlib.ExitStack() as open_files:
        try:
            if request.content_type == "multipart/form-data":
                form = await _parts(request, open_files)
            else:
                form = Posted([(name, str(text)) for name, text in (await request.post()).items()], {})
        except (ValueError, LookupError, RuntimeError, HttpProcessingError):
            raise UsageError("That is not a form that can be read. Send it as multipart/form-data, in UTF-8.") from None
        yield Posted([(name, text.strip()) for name, text in form.fields if text.strip()], form.files)


async def _parts(request: web.Request, open_files: contextlib.ExitStack) -> Posted:
    form, size, count = Posted([], {}), 0, 0
    async for part in await request.multipart():
        count += 1
        if not isinstance(part, BodyPartReader) or count > _MOST_PARTS:
            raise UsageError(f"A form has at most {_MOST_PARTS} files and fields, with none inside another.")
        content = open_files.enter_context(tempfile.SpooledTemporaryFile(_FIELD_BYTES))  # noqa: SIM115
        while chunk := await part.read_chunk(_CHUNK_BYTES):
            if (size := size + content.write(chunk)) > UPLOAD_BYTES:
                raise TooLargeError
        if not part.filename and content.tell() > _FIELD_BYTES:
            raise UsageError(f"A field has at most {_FIELD_BYTES} bytes. A file needs a name.")
        content.seek(0)
        if not part.filename:
            form.fields.append((part.name or "", content.read().decode()))
        elif form.files.setdefault(name := plain_name(part.filename), content) is not content:
            raise UsageError(f"Two of the files are named {name}. Upload them one after the other.")
    if len({name.casefold() for name in form.files}) < len(form.files):
        raise UsageError("Two of the files' names differ only in case. Upload them one after the other.")
    return form
