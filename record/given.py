"""The files that this command was given: read once, and copied into the folder if anything rests on them."""

import bisect
import datetime as dt
import itertools
import os
import threading
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, Messages, ReadOptions
from slabwatch.files.days.split import SplitInput
from slabwatch.files.reading.containers.sources import InputFile, files_at
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter, is_part_of
from slabwatch.record import layout
from slabwatch.record.copies import blocks_in, compress
from slabwatch.record.expiries import folder_expiries
from slabwatch.record.formats import storable
from slabwatch.record.update import FolderUpdate
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.record import CountedIn, KeptFile, KeptInput, Moves, StandingRecord, moves_by
from slabwatch.schemas.rulebook import Rulebook

ProgressBar = Callable[[str, int | None], AbstractContextManager[Callable[[int], None] | None]]
_HELD_BYTES = 32 << 20
_OWN_FILES = (layout.EVENTS, layout.LIMIT_EVENTS, layout.REJECTS, layout.LIVE_SNAPSHOT, layout.STANDING)


class GivenInput:
    """The copy must be what was read. So small files are read once and held, and a large one must not change."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions, folder: FolderUpdate) -> None:
        self.notes: list[str] = []
        self.hints: list[str] = []
        self._paths = paths
        self._options = options
        self._folder = folder
        self._found: dict[Path, list[InputFile]] = {}
        self._room = _HELD_BYTES
        self._not_held: list[tuple[InputFile, tuple[int, int]]] = []
        self._rows: Counter[str] = Counter()
        self._last_rows: dict[str, int] = {}
        self._copies: dict[str, Path] = {}
        self._is_abandoned = threading.Event()

    def read(
        self, rulebook: Rulebook, record: StandingRecord, listed: Collection[Expiry], bar: ProgressBar
    ) -> tuple[KeptInput, SplitInput]:
        """They are read again if they are from before a move, or show a new one, which must hold for all of them."""
        moved = moves_by(record.moved)
        given, split = self._read(rulebook, record.units, moved, listed, bar)
        if (known_then := moves_by(record.moved, max(split.days, default=dt.date.max))) != moved:
            split.close()
            moved = known_then
            given, split = self._read(rulebook, record.units, moved, listed, bar)
        if given.moved != moved:
            split.close()
            given, split = self._read(rulebook, record.units, given.moved, listed, bar)
        return given, split

    def _read(
        self,
        rulebook: Rulebook,
        units: dict[str, CountedIn],
        moved: Moves,
        listed: Collection[Expiry],
        bar: ProgressBar,
    ) -> tuple[KeptInput, SplitInput]:
        """Compressing and hashing need no interpreter lock, so they go on beside the reading."""
        options, expiries, of_the_day = self._options, folder_expiries(self._folder, listed), DateFilter(self._options)
        # A workbook or an archive takes seconds to open, before its size is known.
        with bar("Opening", None):
            inputs = Inputs(self._paths, rulebook, options, self._files_at, expiries, units, moved)
        self._is_abandoned.clear()
        with ThreadPoolExecutor(1) as pool, bar("Reading", inputs.size) as progress:
            copying = pool.submit(self._copy_all)
            try:
                batches = of_the_day.apply(map(self._counted, inputs.batches(progress)))
                split = SplitInput(batches, rulebook, options.opening, inputs.layouts)
                files = [msgspec.structs.replace(file, rows=self._rows_of(file.name)) for file in copying.result()]
            finally:
                self._is_abandoned.set()
        for source, stamp in self._not_held:
            if _stamp_of(source) != stamp:
                raise SlabwatchError(f"{source.name} changed while it was read. Run again when it is complete.")
        self.notes, self.hints = [*inputs.notes, *of_the_day.notes], list(inputs.hints)
        flags = msgspec.json.decode(msgspec.json.encode(options, enc_hook=storable))
        arguments = [storable(path) for path in self._paths]
        return KeptInput(arguments, flags, files, sorted(expiries.borrowed), inputs.units, inputs.moved), split

    def keep(self, inputs: Iterable[KeptInput]) -> None:
        """Put in the folder whichever copies these need."""
        for sha256 in self._copies.keys() & {file.sha256 for each in inputs for file in each.files}:
            self._folder.transaction.move_in(layout.kept_copy(sha256), self._copies.pop(sha256))

    def _files_at(self, path: Path) -> list[InputFile]:
        if path not in self._found:
            found = (source for source in files_at(path) if source.named or not self._is_the_folders(source))
            self._found[path] = [self._held_or_stamped(source) for source in found]
        return self._found[path]

    def _is_the_folders(self, source: InputFile) -> bool:
        """The output folder may lie in one that is given as input."""
        path, folder = Path(source.name).resolve(), self._folder.path.resolve()
        is_a_copy = path.parent == folder / layout.INPUTS and path.suffix == ".zst"
        is_at_the_top = path.parent == folder and path.name in _OWN_FILES
        return is_a_copy or is_at_the_top or path.parent == folder / layout.CLIENT_COLLATERAL

    def _held_or_stamped(self, source: InputFile) -> InputFile:
        if source.size > self._room:
            self._not_held.append((source, _stamp_of(source)))
            return source
        self._room -= source.size
        held = InputFile.of_bytes(source.name, source.whole())
        held.named = source.named
        return held

    def _counted(self, batch: Batch) -> Batch:
        """Counts each file's rows, of which one may give several messages."""
        rows, last = batch.rows if isinstance(batch, Messages) else [batch.row], self._last_rows.get(batch.file, 0)
        if rows and rows[-1] > last:
            self._rows[batch.file] += len(set(rows[bisect.bisect_right(rows, last) :]))
            self._last_rows[batch.file] = rows[-1]
        return batch

    def _rows_of(self, name: str) -> int:
        return self._rows.get(name) or sum(count for part, count in self._rows.items() if is_part_of(part, name))

    def _copy_all(self) -> list[KeptFile]:
        files: list[KeptFile] = []
        for path, sources in self._found.items():
            for source in sources:
                copy = self._folder.transaction.scratch / f"copy-{len(files)}"
                with source.opener() as stream:
                    blocks = itertools.takewhile(lambda _: not self._is_abandoned.is_set(), blocks_in(stream))
                    sha256, size = compress(blocks, copy)
                self._copies[sha256] = copy
                files.append(KeptFile(storable(path), source.name, source.named, size, sha256))
        return files


def _stamp_of(source: InputFile) -> tuple[int, int]:
    with source.opener() as stream:
        status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns
