"""A day's kept inputs, read again as they were read at first."""

import datetime as dt
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import msgspec

from slabwatch.files.batches import Batch, ReadOptions
from slabwatch.files.folder import Folder
from slabwatch.files.folder.copies import blocks_of
from slabwatch.files.folder.record import KeptFile, KeptInput
from slabwatch.files.nightly.joining import joined
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.expiries import Expiry, KnownExpiries
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter, of_days
from slabwatch.schemas.rulebook import Rulebook


class KeptInputs:
    """A copy is unpacked into a temporary folder when it is first needed, and stays there until `close`."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._unpacked: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._unpacked is not None:
            self._unpacked.cleanup()
            self._unpacked = None

    def of_day(self, inputs: Sequence[KeptInput], date: dt.date, rulebook: Rulebook) -> Iterator[Batch]:
        """The day's messages, in which those of a later command replace those of an earlier."""
        parts = [of_days(self.whole(each, rulebook), [date], each.after) for each in inputs]
        return parts[0] if len(parts) == 1 else joined(parts)

    def whole(self, kept: KeptInput, rulebook: Rulebook) -> Iterator[Batch]:
        def files_at(path: Path) -> list[InputFile]:
            return [self._restored(file) for file in kept.files if Path(file.argument) == path]

        options = msgspec.convert(kept.flags, ReadOptions, dec_hook=lambda kind, value: kind(value))
        if kept.units is None:
            options = replace(options, quantity=options.quantity or "lots", oi_quantity=options.oi_quantity or "lots")
        expiries = KnownExpiries(lambda _: map(Expiry._make, kept.expiries))
        paths = [Path(argument) for argument in kept.arguments]
        inputs = Inputs(paths, rulebook, options, files_at, expiries, kept.units)
        yield from DateFilter(options).apply(inputs.batches())

    def _restored(self, kept: KeptFile) -> InputFile:
        if self._unpacked is None:
            self._unpacked = tempfile.TemporaryDirectory(prefix="slabwatch-", ignore_cleanup_errors=True)
        path = Path(self._unpacked.name, kept.sha256)
        if not path.exists():
            draft = path.with_suffix(".draft")
            with draft.open("wb") as file:
                file.writelines(blocks_of(self._folder, kept))
            draft.replace(path)
        return InputFile(kept.name, kept.size, lambda: path.open("rb"), kept.named)
