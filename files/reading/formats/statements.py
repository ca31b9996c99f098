"""What the tables of one command say together: they must agree, and their lists of positions are complete."""

import datetime as dt
from collections import defaultdict

from msgspec.structs import astuple

from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import is_another
from slabwatch.files.reading.formats.file_names import members_file
from slabwatch.files.reading.formats.json_lines import iso_date
from slabwatch.files.reading.formats.layouts import shipped_layouts
from slabwatch.files.reading.formats.parts import Kind, Part
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas.columns import PositionColumns, Terms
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
# A value, with its part and its row.
_Said = tuple[object, Part, int]


class Statements:
    """One pass over the tables."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # By what it is about, and then by whose it is.
        self._said: dict[tuple[object, ...], dict[str, _Said]] = defaultdict(dict)
        # By table, date, basis and version: the first row of each trading member or, in a client's table, account.
        self._holders: dict[tuple[Part, str, Basis, int], dict[str, int]] = defaultdict(dict)
        self._days: set[str] = set()

    def admitted(self, part: Part, records: Records) -> Records:
        """Each is refused if an earlier row says otherwise."""
        for record in records:
            if isinstance(record, PositionColumns):
                self._admit_positions(part, record)
            elif isinstance(record, tuple):
                self._admit(part, *record)
            yield record

    def _admit(self, part: Part, row: int, message: Input) -> None:
        figures: dict[str, object]
        scope: tuple[object, ...] = ()
        if isinstance(message, Quote) and message.closing:
            self._days.add(message.date)
            scope = message.exchange or self._context.rulebook.exchange, message.version
            subject, figures = _contract(message), {"closing price": message.price, "closing OI": message.open_interest}
        elif isinstance(message, HedgeCode):
            subject = f"{entity_key(*astuple(message.account))} in {message.commodity}"
            figures = {"hedge code": message.active, "extra limit": message.extra_limit or 0}
        elif isinstance(message, GroupMember):
            subject = f"{entity_key(*astuple(message.account))} in {message.group}"
            figures = {"membership": message.active}
        elif isinstance(message, Collateral):
            subject, figures = entity_key(message.cm, message.tm, message.client), {"collateral": message.amount}
        else:
            return
        for what, value in figures.items():
            if value is not None:
                said = self._said[what, message.date, scope]
                if subject in said:
                    _compare(what, f"{subject} on {message.date}", said[subject], (value, part, row))
                said[subject] = value, part, row

    def _admit_positions(self, part: Part, found: PositionColumns) -> None:
        ours, known = self._context.rulebook.exchange, {}
        for terms in dict.fromkeys(found.terms):
            said = self._said[terms.exchange or ours, terms.date, _contract(terms), terms.version, terms.basis]
            # A row that will be rejected for its exchange makes no list, which would be rejected too.
            is_ours = terms.exchange in (None, ours)
            known[terms] = said, self._holders[part, terms.date, terms.basis, terms.version] if is_ours else {}
        # A broker's interface answers for the clients who asked, and not for all of a member's.
        is_by_client = part.table and part.table.layout and part.table.layout in shipped_layouts()
        for row, terms, account, lots in zip(found.rows, found.terms, found.accounts, found.lots, strict=True):
            said, holders = known[terms]
            holders.setdefault(account if is_by_client else account[: account.rfind(SEPARATOR)], row)
            if account in said:
                subject = f"{account} in {_contract(terms)} on {terms.date}"
                _compare("position", subject, said[account], (lots, part, row))
            said[account] = lots, part, row

    def of_no_rows(self, part: Part) -> Input | None:
        """What a table or a log says by having none, if its day can be told."""
        rulebook, options, named = self._context.rulebook, self._context.options, members_file(part.name)
        if named and is_another(named.exchange, rulebook):
            return None
        days = [named.date] if named else [options.date] if options.date else list(self._days)
        if len(days) != 1:
            return None
        date, opening = str(days[0]), part.context.is_opening
        if part.kind == Kind.TRADES or options.partial:
            return None if opening else NoTrades(date=date)
        cm, tm, client = options.cm, options.tm, options.client
        if named:
            cm, tm, client = named.cm or cm, named.tm, None
        if cm is None:
            cm, tm, client = _NOBODY, None, None
        date = opening_day(date, rulebook) if opening and named else date
        basis: Basis = "opening" if opening else "closing"
        flat = PositionsComplete(date=date, cm=cm, tm=tm, client=tm and client, basis=basis)
        flat.version, flat.official = options.version, bool(named and named.is_final)
        return flat

    def complete_lists(self) -> dict[str, list[tuple[int, Input]]]:
        """By file, each with its row. The version is low enough to void none of the command's own statements."""
        if self._context.options.partial:
            return {}
        found: dict[str, list[tuple[int, Input]]] = defaultdict(list)
        lists: dict[tuple[Part, str, Basis, str], dict[tuple[str, str | None], int]] = defaultdict(dict)
        lowest: dict[tuple[str, Basis, str, str | None], int] = {}
        for (part, date, basis, version), holders in self._holders.items():
            given = self._context.options.client if "client" in part.context.how else None
            for key, row in holders.items():
                cm, tm, *own = key.split(SEPARATOR)
                lists[part, date, basis, cm].setdefault((tm, own[0] if own else given), row)
                for scope in ((date, basis, cm, tm), (date, basis, cm, None)):
                    lowest[scope] = min(version, lowest.get(scope, version))
        for (part, date, basis, cm), first_rows in lists.items():
            # The clearing corporation's own file is complete for the member in its name.
            is_official = part.table is not None and part.table.is_udiff
            named = members_file(part.name) if is_official else None
            has_clients = any(client for _, client in first_rows)
            is_whole = len(first_rows) > 1 or (named and named.cm == cm)
            for member, client in [(None, None)] if is_whole and not has_clients else first_rows:
                complete = PositionsComplete(date=date, cm=cm, tm=member, client=client, basis=basis)
                complete.version = lowest[date, basis, cm, member]
                complete.official = is_official and (named is None or named.is_final)
                found[part.name].append((min(first_rows.values()), complete))
        return found

    def forget_rows(self) -> None:
        """To free their memory, once no more statements or quotes will come."""
        self._said.clear()


def _compare(what: str, subject: str, earlier: _Said, new: _Said) -> None:
    (old_value, old_part, old_row), (value, part, row) = earlier, new
    places = f"{old_part.name}, row {old_row} and {part.name}, row {row}"
    if old_part is part and what == "position" and (value or old_value):
        raise SlabwatchError(
            f"{places} both give the position of {label_of(subject)} ({old_value} and {value} lots). "
            "It could be a repeat or a sum: make it one row."
        )
    # Within a table of standing data the later row stands, but files have no order.
    if old_value != value and (old_part is not part or part.kind == Kind.QUOTES):
        raise SlabwatchError(
            f"{places} disagree about the {what} of {label_of(subject)}: {old_value} and {value}. "
            "Leave out the one that is wrong."
        )


def opening_day(closed: str, rulebook: Rulebook) -> str:
    """The day that a closing statement opens."""
    date = iso_date(closed)
    return next_trading_day(rulebook, date).isoformat() if date else closed


def has_expired(position: Position | Terms) -> bool:
    return (iso_date(position.expiry) or dt.date.max).isoformat() < position.date


def _contract(message: Quote | Terms) -> str:
    return " ".join(filter(None, (message.symbol, message.expiry, message.option, message.strike)))
