"""Delimited text, in pieces. pyarrow splits a regular piece by column, and `csv` any other by row."""

import csv
import io
import operator
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_lines
from slabwatch.schemas.errors import SlabwatchError

NumberedCells = tuple[int, list[str]]


class OpenQuoteError(SlabwatchError):
    """The text ends inside a quoted cell."""

    def __init__(self, name: str, row: int) -> None:
        super().__init__(f"{name}, row {row}: a quote is never closed, so the file may be cut off.")
        self.row = row


class UnendedCells(list[str]):
    """Those of a last row that has no line end."""


@dataclass
class Lines:
    """Some lines from `first_row` on. A quoted cell may run on into the `later` ones, which are then taken too."""

    name: str
    delimiter: str
    first_row: int
    text: bytes
    later: Iterator[tuple[int, bytes]]

    def __iter__(self) -> Iterator[NumberedCells]:
        waiting, is_ended = deque(io.BytesIO(self.text)), True

        def lines() -> Iterator[str]:
            nonlocal is_ended
            while waiting:
                is_ended = waiting[0].endswith(b"\n")
                yield waiting.popleft().decode(errors="replace")
                if not waiting:
                    _, text = next(self.later, (0, b""))
                    waiting.extend(io.BytesIO(text))

        # Strict, because a stray quote would otherwise swallow the rows after it without a word.
        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        number = self.first_row
        try:
            while waiting:
                cells = next(reader)
                yield number, cells if is_ended else UnendedCells(cells)
                number = reader.line_num + self.first_row
        except csv.Error as error:
            if "end of data" in str(error):
                raise OpenQuoteError(self.name, number) from None
            place = f"{self.name}, row {number}"
            raise SlabwatchError(f"{place}: a quote is out of place, or a cell is too long ({error}).") from None

    def columns(self, width: int, wanted: Collection[int]) -> dict[int, list[str]] | None:
        """None unless every row has `width` cells and no quotes, of which pyarrow forgives too much."""
        if b'"' in self.text or not self.text.endswith(b"\n"):
            return None
        # Only now, since it takes longer to load than a small file takes to read.
        import pyarrow
        import pyarrow.csv

        names = [str(index) for index in wanted]
        types = dict.fromkeys(names, pyarrow.dictionary(pyarrow.int32(), pyarrow.string()))
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(self.text),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(self.text) + 1, column_names=list(map(str, range(width)))
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, quote_char=False, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=types, include_columns=names),
            )
        except pyarrow.ArrowInvalid:
            return None
        columns = {}
        for index, column in zip(wanted, table.columns, strict=True):
            [cells] = column.chunks
            distinct = cells.dictionary.to_pylist()
            _, places = cells.indices.buffers()
            columns[index] = _spread(distinct, memoryview(places).cast("B").cast("i")[: len(cells)])
        return columns


def pieces_of(source: InputFile, delimiter: str, first_row: int) -> Iterator[Iterable[NumberedCells]]:
    texts = whole_lines(source, first_row)
    return (Lines(source.name, delimiter, row, text, texts) for row, text in texts)


def _spread(distinct: list[str], places: memoryview) -> list[str]:
    """`distinct` are in the order in which they first come."""
    if len(distinct) == 1:
        return distinct * len(places)
    return distinct if len(distinct) == len(places) else list(operator.itemgetter(*places)(distinct))
