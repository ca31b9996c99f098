"""What the tables of one command say together: they must agree, and their lists of positions are complete."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.exchanges import is_another
from slabwatch.files.reading.formats.file_names import MembersFile, members_file
from slabwatch.files.reading.formats.json_lines import iso_date
from slabwatch.files.reading.formats.parts import Kind, Translated
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import (
    Basis,
    Collateral,
    GroupMember,
    HedgeCode,
    Input,
    NoTrades,
    Position,
    PositionsComplete,
    Quote,
)
from slabwatch.schemas.rulebook import Rulebook

# A clearing member's list: date, basis and member.
_List = tuple[str, Basis, str]
# A table with no rows may name no member. Its list then voids nothing, and yet shows whoever held something as absent.
_NOBODY = "(nobody)"


class Statements:
    """One pass over the tables. A file is a name with a number, since the same one may be given twice."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._said: dict[tuple[object, ...], tuple[object, tuple[int, str], int]] = {}
        self._lists: dict[tuple[tuple[int, str], _List], dict[str, int]] = defaultdict(dict)
        self._named: dict[tuple[int, str], MembersFile | None] = {}
        self._days: set[str] = set()
        self._of_one_client: set[tuple[int, str]] = set()
        self._lowest_versions: dict[tuple[str, Basis, str, str | None], int] = {}

    def admit(self, file: tuple[int, str], row: int, message: Input) -> None:
        """Give the message the command's version, and refuse it if an earlier row says otherwise."""
        exchange = message.exchange or self._context.rulebook.exchange
        key: tuple[object, ...]
        if isinstance(message, Position):
            message.version = self._raised(message.version)
            self._list(file, row, message)
            key = (exchange, message.date, *_contract(message), message.version, message.basis, message.account)
            self._agree(key, message.lots, file, row, message, "position")
        elif isinstance(message, Quote) and message.closing:
            message.version = self._raised(message.version)
            self._days.add(message.date)
            for what, value in (("closing price", message.price), ("closing OI", message.open_interest)):
                if value is not None:
                    key = (exchange, message.date, *_contract(message), message.version, what, None)
                    self._agree(key, value, file, row, message, what)
        elif isinstance(message, HedgeCode):
            subject = (message.date, message.commodity, message.account)
            self._agree_across_files(subject, message.active, file, row, message, "hedge code")
            self._agree_across_files((*subject, "extra"), message.extra_limit or 0, file, row, message, "extra limit")
        elif isinstance(message, GroupMember):
            subject = (message.date, f"group {message.group}", message.account)
            self._agree_across_files(subject, message.active, file, row, message, "membership")
        elif isinstance(message, Collateral):
            self._agree_across_files((message.date, message.cm), message.amount, file, row, message, "collateral")

    def limit_to_client(self, file: tuple[int, str]) -> None:
        """The file is complete for the client of --client, and for no member."""
        self._of_one_client.add(file)

    def take_as_official(self, file: tuple[int, str]) -> None:
        """The file is the clearing corporation's own, and is complete for the member in its name."""
        self._named[file] = members_file(file[1])

    def of_no_rows(self, part: Translated, opening: bool) -> Input | None:
        """What a table or a log says by having none, if its day can be told."""
        rulebook, options, named = self._context.rulebook, self._context.options, members_file(part.name)
        if named and is_another(named.exchange, rulebook):
            return None
        date = str(named.date) if named else str(options.date) if options.date else self._only_day()
        if date is None:
            return None
        if part.kind == Kind.TRADES or options.partial:
            return None if opening else NoTrades(date=date)
        cm, tm, client = options.cm, options.tm, options.client
        if named:
            cm, tm, client = named.cm or cm, named.tm, None
        if cm is None:
            cm, tm, client = _NOBODY, None, None
        flat = PositionsComplete(date=date, cm=cm, tm=tm, client=tm and client, basis="closing")
        flat.version, flat.official = options.version, bool(named and named.is_final)
        if opening and named:
            as_opening(flat, rulebook)
        flat.basis = "opening" if opening else "closing"
        return flat

    def complete_lists(self) -> Iterator[tuple[str, int, PositionsComplete]]:
        """Each with its file and first row. The version is low enough to void none of the command's own statements."""
        if self._context.options.partial:
            return
        for (file, (date, basis, cm)), first_rows in self._lists.items():
            client = self._context.options.client if file in self._of_one_client else None
            named = self._named.get(file)
            is_whole = not client and (len(first_rows) > 1 or (named and named.cm == cm))
            for tm in [None] if is_whole else first_rows:
                version = self._lowest_versions[date, basis, cm, tm]
                complete = PositionsComplete(date=date, cm=cm, tm=tm, client=client, basis=basis, version=version)
                complete.official = file in self._named and (named is None or named.is_final)
                yield file[1], min(first_rows.values()), complete

    def forget_rows(self) -> None:
        """To free their memory, once no more statements or quotes will come."""
        self._said.clear()

    def _only_day(self) -> str | None:
        return next(iter(self._days)) if len(self._days) == 1 else None

    def _raised(self, version: int) -> int:
        """A table's own versions keep their order, above those of any earlier command."""
        return min(version + self._context.options.version, capacity.VERSION)

    def _list(self, file: tuple[int, str], row: int, position: Position) -> None:
        """A row that will be rejected for its exchange makes no list, which would be rejected too."""
        if position.exchange not in (None, self._context.rulebook.exchange):
            return
        date, basis, account = position.date, position.basis, position.account
        self._lists[file, (date, basis, account.cm)].setdefault(account.tm, row)
        for scope in ((date, basis, account.cm, account.tm), (date, basis, account.cm, None)):
            if self._lowest_versions.setdefault(scope, position.version) > position.version:
                self._lowest_versions[scope] = position.version

    def _agree(
        self, key: tuple[object, ...], value: object, file: tuple[int, str], row: int, message: Input, what: str
    ) -> None:
        earlier = self._said.get(key)
        self._said[key] = value, file, row
        if earlier is None:
            return
        earlier_value, earlier_file, earlier_row = earlier
        places = f"{earlier_file[1]}, row {earlier_row} and {file[1]}, row {row}"
        if earlier_file == file and what == "position" and (value or earlier_value):
            raise SlabwatchError(
                f"{places} both give the position of {_subject(message)} ({earlier_value} and {value} lots). "
                "It could be a repeat or a sum: make it one row."
            )
        if earlier_value != value:
            raise SlabwatchError(
                f"{places} disagree about the {what} of {_subject(message)}: {earlier_value} and {value}. "
                "Leave out the one that is wrong."
            )

    def _agree_across_files(
        self, key: tuple[object, ...], value: object, file: tuple[int, str], row: int, message: Input, what: str
    ) -> None:
        """Within a table the later row stands, but files have no order."""
        if key in self._said and self._said[key][1] == file:
            del self._said[key]
        self._agree(key, value, file, row, message, what)


def as_opening(message: Position | PositionsComplete, rulebook: Rulebook) -> None:
    """Make a closing statement the next trading day's opening one."""
    date = iso_date(message.date)
    if message.basis == "closing" and date is not None:
        message.date, message.basis = next_trading_day(rulebook, date).isoformat(), "opening"


def has_expired(message: Input) -> bool:
    return isinstance(message, Position) and (iso_date(message.expiry) or dt.date.max).isoformat() < message.date


def _contract(message: Position | Quote) -> tuple[object, object, object, object]:
    return message.symbol, message.expiry, message.option, message.strike


def _subject(message: Input) -> str:
    words: list[object] = []
    if isinstance(message, Position | HedgeCode | GroupMember):
        account = message.account
        words += [label_of(entity_key(account.cm, account.tm, account.client)), "in"]
    if isinstance(message, Position | Quote):
        words += _contract(message)
    elif isinstance(message, GroupMember):
        words.append(message.group)
    elif isinstance(message, HedgeCode | Collateral):
        words.append(message.commodity if isinstance(message, HedgeCode) else message.cm)
    return " ".join(str(word) for word in (*words, "on", message.date) if word is not None)
