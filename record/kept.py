"""A day's kept inputs, read again as they were read at first."""

import dataclasses
import datetime as dt
import tempfile
from collections.abc import Iterable
from pathlib import Path

import msgspec

from slabwatch.files.batches import ReadOptions
from slabwatch.files.days.split import DayInput, SplitInput
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.expiries import Expiry, KnownExpiries
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter
from slabwatch.record.copies import blocks_of
from slabwatch.record.folder import Folder
from slabwatch.schemas.record import KeptFile, KeptInput
from slabwatch.schemas.rulebook import Rulebook


class KeptInputs:
    """Each is read once, and is let go when a day after its last is asked for."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._read: dict[bytes, tuple[Rulebook | None, SplitInput]] = {}

    def close(self) -> None:
        while self._read:
            _, (_, split) = self._read.popitem()
            split.close()

    def know(self, kept: KeptInput, split: SplitInput) -> None:
        """The command's own files, which have been read already."""
        self._read[_identity(kept)] = None, split

    def of_day(self, inputs: Iterable[KeptInput], date: dt.date, rulebook: Rulebook) -> list[DayInput]:
        for identity, (read_under, split) in list(self._read.items()):
            if read_under and (max(split.days, default=date) < date or read_under.products != rulebook.products):
                del self._read[identity]
        return [DayInput(kept, self._split(kept, rulebook), date) for kept in inputs]

    def _split(self, kept: KeptInput, rulebook: Rulebook) -> SplitInput:
        identity = _identity(kept)
        if identity not in self._read:
            with tempfile.TemporaryDirectory(prefix="slabwatch-", ignore_cleanup_errors=True) as unpacked:
                self._read[identity] = rulebook, self._read_again(kept, rulebook, Path(unpacked))
        _, split = self._read[identity]
        return split

    def _read_again(self, kept: KeptInput, rulebook: Rulebook, unpacked: Path) -> SplitInput:
        options = msgspec.convert(kept.flags, ReadOptions, dec_hook=lambda kind, value: kind(value))
        if kept.is_format_1:
            options = dataclasses.replace(
                options,
                quantity=options.quantity or "lots",
                oi_quantity=options.oi_quantity or "lots",
                is_format_1=True,
            )
        files: dict[Path, list[InputFile]] = {}
        for file in kept.files:
            files.setdefault(Path(file.argument), []).append(self._restored(file, unpacked / file.sha256))
        expiries = KnownExpiries(lambda _: map(Expiry._make, kept.expiries))
        paths = [Path(argument) for argument in kept.arguments]
        inputs = Inputs(paths, rulebook, options, lambda path: files.get(path, []), expiries, kept.units, kept.moved)
        return SplitInput(DateFilter(options).apply(inputs.batches()), rulebook, options.opening, inputs.layouts)

    def _restored(self, kept: KeptFile, path: Path) -> InputFile:
        with path.open("wb") as file:
            file.writelines(blocks_of(self._folder, kept.sha256, kept.name))
        return InputFile(kept.name, kept.size, lambda: path.open("rb"), kept.named)


def _identity(kept: KeptInput) -> bytes:
    return msgspec.json.encode((kept.flags, kept.files, kept.expiries, kept.units, kept.moved))
