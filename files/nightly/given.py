"""The files that this command was given: read as batches, and copied into the folder if they close a day."""

import bisect
import contextlib
import datetime as dt
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, Messages, ReadOptions
from slabwatch.files.folder import FolderUpdate, layout
from slabwatch.files.folder.copies import BLOCK_BYTES, compress
from slabwatch.files.folder.record import KeptFile, KeptInput, storable
from slabwatch.files.nightly.expiries import folder_expiries
from slabwatch.files.reading.containers.sources import InputFile, files_at
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter, is_part_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook

_HELD_BYTES = 32 << 20


class GivenInput:
    """The copy must be what was read. So small files are read once and held, and a large one must not change."""

    def __init__(self, paths: Sequence[Path], rulebook: Rulebook, options: ReadOptions, folder: FolderUpdate) -> None:
        self.options = options
        self._paths = paths
        self._folder = folder
        self._found: dict[Path, list[InputFile]] = {}
        self._room = _HELD_BYTES
        self._not_held: list[tuple[InputFile, tuple[int, int]]] = []
        self._rows: Counter[str] = Counter()
        self._last_rows: dict[str, int] = {}
        self._copies: Future[list[KeptFile]] | None = None
        self._is_abandoned = threading.Event()
        self._is_kept = False
        self._filter = DateFilter(options)
        self._expiries = folder_expiries(folder)
        self._inputs = Inputs(paths, rulebook, options, self._files_at, self._expiries, folder.units())
        self.size = self._inputs.size
        self.hints = self._inputs.hints
        self.may_mention = self._inputs.may_mention

    @property
    def notes(self) -> list[str]:
        return [*self._inputs.notes, *self._filter.notes]

    @property
    def left_out(self) -> int:
        return self._filter.left_out

    def batches(self, progress: Callable[[int], None] | None = None) -> Iterator[Batch]:
        return self._filter.apply(map(self._counted, self._inputs.batches(progress)))

    @contextlib.contextmanager
    def copying(self, at_once: bool) -> Iterator[None]:
        """Compressing and hashing need no interpreter lock, so they can go on beside the engine."""
        with ThreadPoolExecutor(1) as pool:
            if at_once:
                self._copies = pool.submit(self._copy_all)
            try:
                yield
            finally:
                self._is_abandoned.set()
        for source, stamp in self._not_held if self._is_kept else ():
            if _stamp_of(source) != stamp:
                raise SlabwatchError(f"{source.name} changed while it was read. Run again when it is complete.")

    def kept(self, after: dt.date | None = None) -> KeptInput:
        """Put the copies in the folder, and give their entry in a day's record."""
        if self._copies is None:
            self._copies = Future()
            self._copies.set_result(self._copy_all())
        files = self._copies.result()
        for number, file in enumerate([] if self._is_kept else files):
            self._folder.transaction.move_in(layout.kept_copy(file.sha256), self._scratch_file(number))
        self._is_kept = True
        flags = msgspec.json.decode(msgspec.json.encode(self.options, enc_hook=storable))
        files = [msgspec.structs.replace(file, rows=self._rows_of(file.name)) for file in files]
        arguments = [storable(path) for path in self._paths]
        return KeptInput(arguments, flags, files, after, sorted(self._expiries.borrowed), self._inputs.units)

    def _files_at(self, path: Path) -> list[InputFile]:
        if path not in self._found:
            found = (source for source in files_at(path) if source.named or not self._is_the_folders(source))
            self._found[path] = [self._held_or_stamped(source) for source in found]
        return self._found[path]

    def _is_the_folders(self, source: InputFile) -> bool:
        """The output folder may lie in one that is given as input."""
        path, folder = Path(source.name).resolve(), self._folder.path.resolve()
        is_a_copy = path.parent == folder / layout.INPUTS and path.suffix == ".zst"
        return is_a_copy or path in (
            folder / name for name in (layout.EVENTS, layout.LIMIT_EVENTS, layout.REJECTS, layout.LIVE_SNAPSHOT)
        )

    def _held_or_stamped(self, source: InputFile) -> InputFile:
        if source.size > self._room:
            self._not_held.append((source, _stamp_of(source)))
            return source
        self._room -= source.size
        held = InputFile.of_bytes(source.name, source.whole())
        held.named = source.named
        return held

    def _counted(self, batch: Batch) -> Batch:
        """Counts each file's rows. A row may give several messages, and the input may be read more than once."""
        rows = batch.rows if isinstance(batch, Messages) else [batch.row]
        last = self._last_rows.get(batch.file, 0)
        if rows and rows[-1] > last:
            is_one_each = rows[0] > last and rows[-1] - rows[0] == len(rows) - 1
            self._rows[batch.file] += len(rows) if is_one_each else len(set(rows[bisect.bisect_right(rows, last) :]))
            self._last_rows[batch.file] = rows[-1]
        return batch

    def _rows_of(self, name: str) -> int:
        return sum(count for part, count in self._rows.items() if is_part_of(part, name))

    def _copy_all(self) -> list[KeptFile]:
        files: list[KeptFile] = []
        for path, sources in self._found.items():
            for source in sources:
                sha256, size = compress(self._blocks(source), self._scratch_file(len(files)))
                files.append(KeptFile(storable(path), source.name, source.named, size, sha256))
        return files

    def _blocks(self, source: InputFile) -> Iterator[bytes]:
        with source.opener() as stream:
            while not self._is_abandoned.is_set() and (block := stream.read(BLOCK_BYTES)):
                yield block

    def _scratch_file(self, number: int) -> Path:
        return self._folder.transaction.scratch / f"copy-{number}"


def _stamp_of(source: InputFile) -> tuple[int, int]:
    with source.opener() as stream:
        status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns
