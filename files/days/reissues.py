"""Which of a day's kept files still stand, once newer ones have come."""

import itertools
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

from msgspec.structs import replace

from slabwatch.engine.intake import messages
from slabwatch.files.days.joins import sides_of, trades_in, whole_trade_files
from slabwatch.files.days.split import DayInput
from slabwatch.files.reading.formats.twin_fills import refuse_twins
from slabwatch.files.selection import is_part_of
from slabwatch.schemas.entities import SEPARATOR, label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.record import KeptInput, Landing

_TYPES = ("trade", "position", "quote")
Teller = Callable[[str], None]


class Row(NamedTuple):
    """A newer row takes the place of the one with its `key`. One that `may_lapse` is not missed if it is left out."""

    key: Hashable
    figures: Hashable
    may_lapse: bool = False


def name_of(file: str) -> str:
    """A record may have been made on either kind of system."""
    return PureWindowsPath(file).name.casefold()


def is_reissue(old: Sequence[Row], new: Collection[Row], old_file: str, new_file: str, tell: Teller) -> bool:
    """Whether a file takes the place of a kept one of its name, and does not just join it."""
    rows, keys = set(new), {row.key for row in new}
    repeated = len([row for row in old if row in rows])
    lacking = [row for row in old if row.key not in keys]
    missed = len([row for row in lacking if not row.may_lapse])
    if old and 2 * repeated >= len(old):
        changes = f"{counted(len(lacking), 'row')} dropped, and {len(rows - set(old))} new or changed"
        tell(f"{new_file} replaces the kept {old_file}: {changes}.")
        return True
    if missed and len(lacking) < len(old):
        raise SlabwatchError(
            f"{new_file} is ambiguous. It lacks {missed} of the {len(old)} rows of the kept {old_file}, and repeats "
            f"only {repeated}, so it may be a reissue or an addition. To join the two, give it another name. To drop "
            "those rows, give all of the day's files with --revise."
        )
    return False


def unknown_files(new: DayInput, earlier: Iterable[KeptInput], read: Callable[[KeptInput], DayInput]) -> DayInput:
    """Bytes that are already kept are never newer, unless other flags make them say something else."""
    copies = {old.sha256: (kept, old.name) for kept in earlier for old in kept.files}
    known = []
    for file, given in itertools.product(new.files, new.kept.files):
        if given.sha256 in copies and is_part_of(file, given.name):
            kept, name = copies[given.sha256]
            before = read(replace(kept, left_out=[])).values(name + file.removeprefix(given.name))
            if all(one == other for one, other in itertools.zip_longest(before, new.values(file))):
                known.append(file)
    return new.without(known)


def with_input(kept: Sequence[DayInput], new: DayInput, tell: Teller) -> list[DayInput]:
    """All that then stand for the day, oldest first. `new` is the newest, unless its landing says otherwise."""
    standing, newer = list(kept), [new]
    while standing and is_newer(standing[-1].kept.landing, new.kept.landing):
        newer.insert(1, standing.pop())
    for each in newer:
        standing = [*_still_standing(standing, each, tell), each]
    return standing


def is_newer(kept: Landing | None, new: Landing | None) -> bool:
    return kept is not None and new is not None and kept > new


def _still_standing(kept: Sequence[DayInput], new: DayInput, tell: Teller) -> list[DayInput]:
    """`kept` without the files that `new` replaces whole. What it replaces row by row is told too."""
    standing = []
    for old in kept:
        gone = [file for file in old.files if _is_replaced(old, file, new, tell)]
        standing.append(old.without(gone))
        for old_file, new_file in itertools.product(standing[-1].files, new.files):
            _refuse_twins(old, old_file, new, new_file)
    return [each for each in standing if each.pieces]


def _is_replaced(old: DayInput, old_file: str, new: DayInput, tell: Teller) -> bool:
    for file in new.files:
        if _copies_of(old, old_file) & _copies_of(new, file) and name_of(file) == name_of(old_file):
            tell(f"{file} is now read with other flags.")
            return True
        is_namesake = name_of(file) == name_of(old_file)
        shared = [kind for kind in _TYPES if old.has(kind, old_file) and new.has(kind, file)]
        if old.kept.is_live and old.has("trade", old_file) and file in whole_trade_files(new):
            tell(f"{file} replaces its member's trades in the kept {old_file}.")
        elif is_namesake or shared:
            lists = _lists_in(new, file)
            before, now = list(_rows_in(old, old_file, lists)), set(_rows_in(new, file, lists))
            if is_namesake and is_reissue(before, now, old_file, file, tell):
                return True
            keys = {row.key for row in now}
            for member in sorted({member for member, _ in lists}) if "position" in shared else ():
                tell(f"{file} is now the list of {label_of(member)}, in place of what the kept {old_file} had of it.")
            if changed := len([row for row in before if row.key in keys and row not in now]):
                tell(f"{file} has newer figures for {counted(changed, 'row')} of the kept {old_file}.")
            # A market watch that is overwritten all day would otherwise be kept in every version.
            if is_namesake and all(row.may_lapse for row in before) and not old.has("position", old_file):
                return all(row.key in keys or row.figures is None for row in before)
    return False


def _copies_of(day: DayInput, file: str) -> set[str]:
    return {each.sha256 for each in day.kept.files if is_part_of(file, each.name)}


def _lists_in(day: DayInput, file: str) -> set[tuple[str, int]]:
    found = map(messages.read, day.values(file)) if day.has("positions_complete", file) else ()
    return {(each.member, each.moment) for each in found if isinstance(each, messages.CheckedCompleteList)}


def _rows_in(day: DayInput, file: str, lists: Collection[tuple[str, int]]) -> Iterator[Row]:
    """A statement may lapse if one of these `lists` covers it."""
    for value in day.values(file):
        row = messages.read(value)
        if isinstance(row, messages.CheckedTrade):
            figures = row.version, row.cancelled, row.lots, row.price
            yield from (Row((row.leg, side), (account, *figures)) for side, account in sides_of(row).items())
        elif isinstance(row, messages.CheckedStatement):
            holders = itertools.accumulate(row.account.split(SEPARATOR), lambda above, code: above + SEPARATOR + code)
            is_listed = any((holder, row.moment) in lists for holder in holders)
            yield Row((row.account, row.contract.text, row.moment), row.lots, is_listed)
        elif isinstance(row, messages.CheckedQuote):
            yield Row((row.contract.text, row.closing), (row.price, row.lots), not row.closing)
        elif not isinstance(row, messages.Checked):
            yield Row(value, None, may_lapse=True)


def _refuse_twins(old: DayInput, old_file: str, new: DayInput, new_file: str) -> None:
    """As within one command, files of one layout are taken to come from one system."""
    is_replaced = old.kept.is_live and new_file in whole_trade_files(new)
    is_alike = old.split.layouts.get(old_file) == new.split.layouts.get(new_file)
    if is_replaced or is_alike or not (old.has("trade", old_file) and new.has("trade", new_file)):
        return
    advice = "To put these files in place of all that the day has, use --revise."
    refuse_twins(f"The kept {old_file} and {new_file}", _fills_in(old, old_file), _fills_in(new, new_file), advice)


def _fills_in(day: DayInput, file: str) -> dict[Hashable, Hashable]:
    return {
        (trade.leg, side): (trade.contract.text, side, account, trade.lots, trade.price)
        for trade in trades_in(day, file)
        for side, account in sides_of(trade).items()
        if not trade.cancelled
    }
