"""Opens zip, gzip and tar files, within a limit on what they unpack to."""

import functools
import gzip
import tarfile
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Final, cast

from slabwatch.files.reading.containers.sources import MEBIBYTE, FileFinder, InputFile, files_at, is_clutter, undamaged
from slabwatch.schemas.errors import SlabwatchError

UNPACKED_BYTES: Final = 256 * MEBIBYTE
UNPACKED_RATIO: Final = 100
ARCHIVE_MEMBERS: Final = 10_000
ARCHIVE_DEPTH: Final = 3

_MEMBERS_TO_KEEP_OPEN = 50
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def input_files_of(path: Path, find: FileFinder = files_at) -> Iterator[InputFile]:
    """The file itself, or all that a folder or an archive holds."""
    for source in find(path):
        yield from _unpack(source, _Allowance(source), depth=0)


class _Allowance:
    """What one file on disk may unpack to, with all the archives inside it."""

    def __init__(self, archive: InputFile) -> None:
        self._name = archive.name
        self._limit = max(UNPACKED_BYTES, UNPACKED_RATIO * archive.size)
        self._bytes = self._members = 0

    def spend(self, size: int, members: int = 0) -> None:
        self._bytes += size
        self._members += members
        if self._bytes > self._limit:
            raise SlabwatchError(
                f"{self._name}: it unpacks past the limit of {self._limit // MEBIBYTE} MiB (the greater of "
                f"{UNPACKED_BYTES // MEBIBYTE} MiB and {UNPACKED_RATIO} times its size). "
                "If you trust it, unpack it yourself."
            )
        if self._members > ARCHIVE_MEMBERS:
            raise SlabwatchError(f"{self._name}: it holds more than the limit of {ARCHIVE_MEMBERS:,} files.")


def _unpack(source: InputFile, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    head = source.head(512)
    if head.startswith(b"\x1f\x8b"):
        unpacker = _gzip_content
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        unpacker = _zip_members
    elif head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        unpacker = _tar_members
    else:
        source.workbook = head.startswith(_OLD_WORKBOOK) and source.suffix not in (".doc", ".ppt", ".msg")
        yield source
        return
    if depth > ARCHIVE_DEPTH:
        raise SlabwatchError(f"{source.name}: archives are nested past the limit of {ARCHIVE_DEPTH}.")
    with undamaged(source.name):
        members = unpacker(source, allowance)
    for member in members:
        yield from [member] if member.workbook else _unpack(member, allowance, depth + 1)


def _gzip_content(source: InputFile, allowance: _Allowance) -> list[InputFile]:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with source.opener() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
            yield cast(IO[bytes], stream)

    # The size that gzip records wraps at 4 GiB and covers only the last part, so it has to be counted.
    content = InputFile(source.name, 0, opener, source.named)
    for block in content.blocks():
        allowance.spend(len(block))
    content.size = content.bytes_read
    return [content]


def _zip_members(source: InputFile, allowance: _Allowance) -> list[InputFile]:
    @contextmanager
    def opener(member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with ExitStack() as stack, (kept or opened(stack)).open(member) as stream:
            yield stream

    def opened(stack: ExitStack) -> zipfile.ZipFile:
        return stack.enter_context(zipfile.ZipFile(stack.enter_context(source.opener())))

    with ExitStack() as first:
        archive = opened(first)
        members = archive.infolist()
        # A large directory is too slow to read again for each member, and many small archives too many to keep open.
        if kept := archive if len(members) > _MEMBERS_TO_KEEP_OPEN else None:
            weakref.finalize(opener, first.pop_all().close)
    allowance.spend(sum(member.file_size for member in members), len(members))
    _require_plain_members(source.name, members)
    names = {member.filename for member in members}
    if _WORKBOOK_PARTS & names:
        source.workbook = True
        return [source]
    if "[Content_Types].xml" in names:
        return []
    members = [member for member in members if member.filename[-1:] != "/" and not is_clutter(member.filename)]
    alone = source.named and len(members) == 1
    return [
        InputFile(f"{source.name}/{member.filename}", member.file_size, functools.partial(opener, member), alone)
        for member in members
    ]


def _require_plain_members(name: str, members: list[zipfile.ZipInfo]) -> None:
    """Methods other than deflate are unpacked with no bound on memory."""
    if any(member.flag_bits & 1 for member in members):
        raise SlabwatchError(f"{name}: it has a password. Unpack it first.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise SlabwatchError(f"{name}: it is not packed in the usual way (deflate). Unpack it first.")


def _tar_members(source: InputFile, allowance: _Allowance) -> list[InputFile]:
    @contextmanager
    def opener(member: tarfile.TarInfo) -> Iterator[IO[bytes]]:
        with source.opener() as packed, tarfile.TarFile(fileobj=packed) as archive:
            yield cast(IO[bytes], archive.extractfile(member))

    members = []
    with source.opener() as packed, tarfile.TarFile(fileobj=packed, errors="replace") as archive:
        for member in archive:
            allowance.spend(member.size if member.issparse() else 0, members=1)
            if member.isfile() and not is_clutter(member.name):
                members.append(member)
    return [
        InputFile(f"{source.name}/{member.name}", member.size, functools.partial(opener, member), named=False)
        for member in members
    ]
