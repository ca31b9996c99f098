"""What the tables of one command say together: they must agree, and their lists of positions are complete."""

import dataclasses
import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import is_another
from slabwatch.files.reading.formats.file_names import members_file
from slabwatch.files.reading.formats.json_lines import iso_date
from slabwatch.files.reading.formats.layouts import shipped_layouts
from slabwatch.files.reading.formats.parts import Kind, Translated
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas import capacity
from slabwatch.schemas.columns import Columns, PositionColumns, Terms
from slabwatch.schemas.entities import SEPARATOR, entity_key, label_of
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

# A table with no rows may name no member. Its list then voids nothing, and yet shows whoever held something as absent.
_NOBODY = "(nobody)"


class _Said(NamedTuple):
    value: object
    part: Translated
    row: int


class CompleteList(NamedTuple):
    file: str
    row: int
    message: PositionsComplete


class Statements:
    """One pass over the tables."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # By what it is about, and then by whose it is.
        self._said: dict[tuple[object, ...], dict[object, tuple[object, Translated, int]]] = defaultdict(dict)
        # By table, date, basis and version: the first row of each trading member or, in a client's table, account.
        self._holders: dict[tuple[Translated, str, Basis, int], dict[str, int]] = defaultdict(dict)
        self._days: set[str] = set()

    def admitted(self, part: Translated, records: Records, change: Callable[[Terms], Terms] | None = None) -> Records:
        """Each gets the command's version and any `change`, and is refused if an earlier row says otherwise."""
        for record in records:
            if isinstance(record, PositionColumns):
                self._admit_positions(part, record, change)
            elif not isinstance(record, Columns):
                self._admit(part, *record)
            yield record

    def _admit(self, part: Translated, row: int, message: Input) -> None:
        if isinstance(message, Quote) and message.closing:
            message.version = self._raised(message.version)
            self._days.add(message.date)
            subject = (message.exchange or self._context.rulebook.exchange, *_contract(message), message.version)
            for what, value in (("closing price", message.price), ("closing OI", message.open_interest)):
                if value is not None:
                    self._agree(what, subject, _Said(value, part, row), message)
        elif isinstance(message, HedgeCode):
            for what, value in (("hedge code", message.active), ("extra limit", message.extra_limit or 0)):
                self._agree(what, (message.commodity, message.account), _Said(value, part, row), message)
        elif isinstance(message, GroupMember):
            self._agree("membership", (message.group, message.account), _Said(message.active, part, row), message)
        elif isinstance(message, Collateral):
            holder = message.cm, message.tm, message.client
            self._agree("collateral", holder, _Said(message.amount, part, row), message)

    def _admit_positions(
        self, part: Translated, found: PositionColumns, change: Callable[[Terms], Terms] | None
    ) -> None:
        ours, known = self._context.rulebook.exchange, {}
        for old in dict.fromkeys(found.terms):
            new = dataclasses.replace(change(old) if change else old, version=self._raised(old.version))
            said = self._said[new.exchange or ours, new.date, *_contract(new), new.version, new.basis]
            # A row that will be rejected for its exchange makes no list, which would be rejected too.
            holders = self._holders[part, new.date, new.basis, new.version] if new.exchange in (None, ours) else {}
            known[old] = new, said, holders
        is_by_client = _is_by_client(part)
        for at, (row, terms, account, lots) in enumerate(
            zip(found.rows, found.terms, found.accounts, found.lots, strict=True)
        ):
            found.terms[at], said, holders = known[terms]
            holders.setdefault(account if is_by_client else account[: account.rfind(SEPARATOR)], row)
            if account in said:
                _compare("position", _Said(*said[account]), _Said(lots, part, row), found.message(at))
            said[account] = lots, part, row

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
            flat.date = opening_day(flat.date, rulebook)
        flat.basis = "opening" if opening else "closing"
        return flat

    def complete_lists(self) -> Iterator[CompleteList]:
        """The version is low enough to void none of the command's own statements."""
        if self._context.options.partial:
            return
        lists: dict[tuple[Translated, str, Basis, str], dict[tuple[str, str | None], int]] = defaultdict(dict)
        lowest: dict[tuple[str, Basis, str, str | None], int] = {}
        for (part, date, basis, version), holders in self._holders.items():
            given = self._context.options.client if part.findings.client_is_filled else None
            for key, row in holders.items():
                cm, tm, *own = key.split(SEPARATOR)
                lists[part, date, basis, cm].setdefault((tm, own[0] if own else given), row)
                for scope in ((date, basis, cm, tm), (date, basis, cm, None)):
                    lowest[scope] = min(version, lowest.get(scope, version))
        for (part, date, basis, cm), first_rows in lists.items():
            # The clearing corporation's own file is complete for the member in its name.
            is_official = part.table is not None and part.table.vocabulary is UDIFF
            named = members_file(part.name) if is_official else None
            is_whole = not any(client for _, client in first_rows) and (
                len(first_rows) > 1 or (named and named.cm == cm)
            )
            for member, client in [(None, None)] if is_whole else first_rows:
                complete = PositionsComplete(date=date, cm=cm, tm=member, client=client, basis=basis)
                complete.version = lowest[date, basis, cm, member]
                complete.official = is_official and (named is None or named.is_final)
                yield CompleteList(part.name, min(first_rows.values()), complete)

    def forget_rows(self) -> None:
        """To free their memory, once no more statements or quotes will come."""
        self._said.clear()

    def _only_day(self) -> str | None:
        return next(iter(self._days)) if len(self._days) == 1 else None

    def _raised(self, version: int) -> int:
        """A table's own versions keep their order, above those of any earlier command."""
        return min(version + self._context.options.version, capacity.VERSION)

    def _agree(self, what: str, subject: object, new: _Said, message: Input) -> None:
        said = self._said[what, message.date]
        if subject in said:
            earlier = _Said(*said[subject])
            # Within a table of standing data the later row stands, but files have no order.
            if isinstance(message, Quote) or earlier.part is not new.part:
                _compare(what, earlier, new, message)
        said[subject] = new


def _is_by_client(part: Translated) -> bool:
    """A broker's interface answers for the clients who asked, and not for all of a member's."""
    return part.table is not None and part.table.layout in shipped_layouts()


def _compare(what: str, earlier: _Said, new: _Said, message: Input) -> None:
    places = f"{earlier.part.name}, row {earlier.row} and {new.part.name}, row {new.row}"
    if earlier.part is new.part and what == "position" and (new.value or earlier.value):
        raise SlabwatchError(
            f"{places} both give the position of {_subject(message)} ({earlier.value} and {new.value} lots). "
            "It could be a repeat or a sum: make it one row."
        )
    if earlier.value != new.value:
        raise SlabwatchError(
            f"{places} disagree about the {what} of {_subject(message)}: {earlier.value} and {new.value}. "
            "Leave out the one that is wrong."
        )


def opening_day(closed: str, rulebook: Rulebook) -> str:
    """The day that a closing statement opens."""
    date = iso_date(closed)
    return next_trading_day(rulebook, date).isoformat() if date else closed


def has_expired(position: Position | Terms) -> bool:
    return (iso_date(position.expiry) or dt.date.max).isoformat() < position.date


def _contract(message: Position | Quote | Terms) -> tuple[object, object, object, object]:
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
    elif isinstance(message, HedgeCode):
        words.append(message.commodity)
    elif isinstance(message, Collateral):
        words.append("/".join(filter(None, (message.cm, message.tm, message.client))))
    return " ".join(str(word) for word in (*words, "on", message.date) if word is not None)
