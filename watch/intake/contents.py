"""Tells what a file holds, of which days and for which exchange."""

import contextlib
import dataclasses
import datetime as dt
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import msgspec

from slabwatch.desk.statements import read_statements
from slabwatch.files.batches import Batch, Messages, ReadOptions, version_now
from slabwatch.files.days.split import SplitInput
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.follow.follower import Follower
from slabwatch.files.reading.follow.tail import Tail
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.exchanges import RULES_OF_EXCHANGE, OtherExchangeError, exchange_named
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reading.formats.file_names import members_file
from slabwatch.files.reading.formats.json_lines import decode_message
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Part
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter, all_dated
from slabwatch.margin.loading import load_rulebook
from slabwatch.record.expiries import folder_expiries
from slabwatch.record.folder import Folder
from slabwatch.record.standing import message_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import ContractMessage, HedgeCode, Input, Position, PositionsComplete, Quote
from slabwatch.schemas.record import Moves, moves_by, note_moves
from slabwatch.schemas.rulebook import Rulebook

CLOSING_PRICES: Final = "closing prices"
LIVE_PRICES: Final = "market watch"
POSITIONS: Final = "positions"
TRADES: Final = "trades"
STATEMENT: Final = "statement"
_CLIENTS_COLLATERAL = "clients' collateral"
_STANDING_KIND_OF_TYPE = {"hedge_code": "hedge codes", "group_member": "groups", "collateral": "collateral"}
STANDING_KINDS: Final = frozenset({*_STANDING_KIND_OF_TYPE.values(), _CLIENTS_COLLATERAL})
_KIND_OF_TYPE = {
    "trade": TRADES,
    "no_trades": TRADES,
    "position": POSITIONS,
    "positions_complete": POSITIONS,
    **_STANDING_KIND_OF_TYPE,
}
_SAMPLED = 200


class Contents(msgspec.Struct, frozen=True):
    """With no `kinds` it is no input, and `remark` says why. `dates` are the days that it opens or speaks for.

    `date` is given to a file that has none. `exchanges` are those that it shows. A file that `can_grow` may be
    followed, and one that `is_log` is never edited.
    """

    kinds: list[str] = []
    dates: list[dt.date] = []
    date: dt.date | None = None
    exchanges: list[str] = []
    can_grow: bool = False
    is_log: bool = False
    remark: str | None = None

    @property
    def is_market_watch(self) -> bool:
        return self.kinds == [LIVE_PRICES]


@dataclass
class FileReader:
    """Reads as the record will. `listed` are the expiries in the prices so far, for symbols that name only a month.

    `moved` has the moves in the files so far. Those that were first shown after `until` are passed over.
    """

    folder: Folder
    rulebook: Rulebook
    options: ReadOptions
    listed: set[Expiry]
    moved: dict[dt.date, Moves]
    until: dt.date = dt.date.max

    def context(self, date: dt.date | None) -> Context:
        options, expiries = dataclasses.replace(self.options, date=date), folder_expiries(self.folder, self.listed)
        record = self.folder.standing_record()
        moved = moves_by(record.moved, self.until) | moves_by(self.moved, self.until)
        return Context(self.rulebook, options, lambda _: None, expiries, units=record.units, moved=moved)

    def inputs(self, source: InputFile, date: dt.date | None, is_opening: bool = False) -> Inputs:
        context, paths = self.context(date), (Path(source.name),)
        options = dataclasses.replace(context.options, opening=paths if is_opening else ())
        given = () if is_opening else paths
        return Inputs(given, self.rulebook, options, lambda _: [source], context.expiries, context.units, context.moved)

    def newest(self, source: InputFile, date: dt.date | None) -> Iterator[Batch]:
        """With versions from the clock, so that they replace any before them."""
        options = dataclasses.replace(self.options, version=version_now())
        return dataclasses.replace(self, options=options).inputs(source, date).batches()

    def split(self, source: InputFile, date: dt.date | None, is_opening: bool = False) -> SplitInput:
        return self._split(self.inputs(source, date, is_opening), source, date, is_opening)

    def split_so_far(self, path: Path, date: dt.date | None) -> SplitInput:
        """Of a file that is being followed, whose last row may be half written."""
        with contextlib.closing(Tail(path, None, lambda _: None)) as tail:
            batches = (each for each in Follower(tail, self.context(date)).caught_up() if isinstance(each, Messages))
            readable = (each.only([at for at, head in enumerate(all_dated(each.values)) if head]) for each in batches)
            return SplitInput((each for each in readable if each.rows), self.rulebook, (), {})

    def contents(self, source: InputFile, likely_date: dt.date, is_opening: bool = False) -> Contents:
        """Raises if it is an input that cannot be read."""
        try:
            found = Identifier(self.context(likely_date)).parts_of(dataclasses.replace(source, named=False))
        except OtherExchangeError as error:
            return Contents(exchanges=sorted(error.exchanges))
        parts = [part for part in found if not isinstance(part, LeftOut)]
        if not parts:
            remark = next((part.reason for part in found if isinstance(part, LeftOut)), "it is empty")
            return self._statement(Path(source.name), likely_date) or Contents(remark=remark)
        with contextlib.suppress(SlabwatchError):
            return self._of_input(source, parts, None, is_opening)
        return self._of_input(source, parts, likely_date, is_opening)

    def _split(self, inputs: Inputs, source: InputFile, date: dt.date | None, is_opening: bool) -> SplitInput:
        openings = [Path(source.name)] if is_opening else []
        batches = DateFilter(ReadOptions(date=date, opening=tuple(openings))).apply(inputs.batches())
        return SplitInput(batches, self.rulebook, openings, inputs.layouts)

    def _of_input(self, source: InputFile, parts: list[Part], date: dt.date | None, is_opening: bool) -> Contents:
        inputs = self.inputs(source, date, is_opening)
        with contextlib.closing(self._split(inputs, source, date, is_opening)) as split:
            samples = [*_samples(split), *(message_of(row.message) for row in split.standing[:_SAMPLED])]
        kinds, dates = set(map(_kind_of, samples)), list(split.days)
        exchanges = self._exchanges_in(samples) or inputs.other_exchanges
        if split.client_collateral:
            kinds.add(_CLIENTS_COLLATERAL)
        if not (dates or split.has_standing) and self.rulebook.exchange in (exchanges or [self.rulebook.exchange]):
            raise SlabwatchError(f"{source.name}: it has no trade, position or price that could be applied.")
        note_moves(self.moved, dict(inputs.moved.items() - self.context(date).moved.items()), dates)
        self.listed |= {
            Expiry(each.symbol, each.option is not None, dt.date.fromisoformat(each.expiry))
            for each in samples
            if isinstance(each, Quote) and each.expiry and self.rulebook.exchange in exchanges
        }
        if (whose := members_file(source.name)) and whose.is_final:
            kinds |= {f"{kind} of {whose.cm or whose.tm}" for kind in kinds}
        first = parts[0]
        is_text = first.table is None or first.table.sheet.delimiter is not None
        can_grow = is_text and first.kind >= Kind.TRADES and not (whose and whose.is_final)
        return Contents(sorted(kinds), dates, date, sorted(exchanges), can_grow, first.is_log)

    def _exchanges_in(self, messages: list[Input]) -> set[str]:
        """Those that its rows name, or else whose products it has."""
        if named := {exchange_named(each.exchange) for each in messages if each.exchange}:
            return set(filter(None, named))
        names = {each.symbol.strip().upper() for each in messages if isinstance(each, ContractMessage)}
        names |= {each.commodity.strip().upper() for each in messages if isinstance(each, HedgeCode)}
        if names & {*self.rulebook.products, *self.rulebook.commodities}:
            return {self.rulebook.exchange}
        return {exchange for exchange in RULES_OF_EXCHANGE if names and names & _names_on(exchange)}

    def _statement(self, path: Path, likely_date: dt.date) -> Contents | None:
        with contextlib.suppress(SlabwatchError):
            dates = sorted({date for each in read_statements([path], self.rulebook) for date in each.dates})
            return Contents([STATEMENT], dates[-1:] or [likely_date])
        return None


@functools.cache
def _names_on(exchange: str) -> set[str]:
    rulebook = load_rulebook(RULES_OF_EXCHANGE[exchange])
    return {*rulebook.products, *rulebook.commodities}


def _samples(split: SplitInput) -> Iterator[Input]:
    """The first messages of each piece, or all of one that has prices or several types."""
    for piece in (piece for day in (*split.days, dt.date.min) for piece in split.pieces(day)):
        batch = split.read(piece)
        if isinstance(batch, Messages):
            is_uniform = len(piece.types) == 1 and "quote" not in piece.types
            values = itertools.islice(batch.values, _SAMPLED if is_uniform else None)
            yield from (each for each in map(decode_message, values) if isinstance(each, Input))


def _kind_of(message: Input) -> str:
    if isinstance(message, Quote):
        return CLOSING_PRICES if message.closing else LIVE_PRICES
    if isinstance(message, Position | PositionsComplete) and message.basis == "opening":
        return f"opening {POSITIONS}"
    return _KIND_OF_TYPE[str(message.__struct_config__.tag)]
