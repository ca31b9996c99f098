"""A rulebook against brokers' contract lists: the products and sizes that differ, and TOML that would mend them."""

import datetime as dt
import itertools
import json
from collections.abc import Collection, Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from slabwatch.files.reading.formats.contract_lists import ListedSize
from slabwatch.margin.loading.broker_lots import broker_lot_size
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import divide, plain
from slabwatch.schemas.rulebook import LotSize, Rulebook

_PLACES = 6


class UnknownProduct(Struct, frozen=True):
    """`likely_commodity` is only a guess from the symbol."""

    symbol: str
    lot_size: str
    multiplier: str
    likely_commodity: str | None


class SizeDifference(Struct, frozen=True):
    """From this expiry on, the list has `lot_size` and `multiplier`."""

    symbol: str
    from_expiry: dt.date
    lot_size: str
    multiplier: str
    our_lot_size: str
    our_multiplier: str

    def __str__(self) -> str:
        return (
            f"{self.symbol} differs from the expiry of {self.from_expiry} on: the list has a lot of {self.lot_size} "
            f"and a multiplier of {self.multiplier}, and the rulebook {self.our_lot_size} and {self.our_multiplier}."
        )


class ListComparison:
    """`spec` is how the user named the rulebook, which the mending one extends."""

    def __init__(self, rulebook: Rulebook, spec: str, listed: Collection[ListedSize]) -> None:
        self._rulebook, self._spec = rulebook, spec
        self.symbols = sorted({size.symbol for size in listed})
        self.unknown: list[UnknownProduct] = []
        self.differences: list[SizeDifference] = []
        self._lines: list[str] = []
        for symbol, group in itertools.groupby(sorted(listed), key=lambda size: size.symbol):
            sizes = _one_for_each_expiry(list(group))
            if symbol in rulebook.products:
                self._compare(symbol, sizes)
            else:
                self._add(sizes)

    @property
    def toml(self) -> str | None:
        lines = [f"extends = {json.dumps(self._spec, ensure_ascii=False)}", *self._lines]
        return "\n".join(lines) + "\n" if self._lines else None

    def _compare(self, symbol: str, sizes: list[ListedSize]) -> None:
        """Each change holds for the expiries after it, so those are compared with the mended product."""
        rulebook, changes = self._rulebook, []
        for listed in sizes:
            product = rulebook.products[symbol]
            ours, our_lot = product.size_for(listed.expiry), broker_lot_size(rulebook, symbol, listed.expiry)
            if (our_lot, ours.multiplier) == (listed.lot_size, listed.multiplier):
                continue
            figures = (listed.lot_size, listed.multiplier, our_lot, ours.multiplier)
            self.differences.append(SizeDifference(symbol, listed.expiry, *map(plain, figures)))
            # A lot of the same value under another LotSize is the same quantity, counted in another unit.
            scale = our_lot if ours.multiplier == listed.multiplier else listed.lot_size
            units = divide(ours.units_per_lot * scale, our_lot, _PLACES)
            changes.append(LotSize(units, listed.multiplier, listed.expiry, listed.lot_size))
            by_expiry = {size.from_expiry or dt.date.min: size for size in (*product.sizes, changes[-1])}
            mended = replace(product, sizes=tuple(by_expiry[expiry] for expiry in sorted(by_expiry)))
            rulebook = replace(rulebook, products={**rulebook.products, symbol: mended})
        if changes:
            remarks = [f"# {each}" for each in self.differences if each.symbol == symbol]
            self._lines += ["", *remarks, _header(symbol), *_changes(changes)]

    def _add(self, sizes: list[ListedSize]) -> None:
        runs = itertools.groupby(sizes, key=lambda size: (size.lot_size, size.multiplier))
        first, *later = (next(run) for _, run in runs)
        names = sorted(filter(first.symbol.startswith, self._rulebook.commodities), key=len)
        likely = names[-1] if names else None
        self.unknown.append(UnknownProduct(first.symbol, plain(first.lot_size), plain(first.multiplier), likely))
        hint = (
            f"Perhaps {likely}, counted in {self._rulebook.commodities[likely].unit}"
            if likely
            else "Add a new one under [commodities]"
        )
        self._lines += [
            "",
            f"# {first.symbol} is not in the rulebook.",
            _header(first.symbol),
            f'commodity = "" # Confirm the commodity. {hint}.',
            f"units_per_lot = {plain(first.lot_size)} # The list's LotSize. Restate it in the commodity's unit.",
            f"multiplier = {plain(first.multiplier)}",
            f"broker_lot_size = {plain(first.lot_size)}",
            *_changes([LotSize(size.lot_size, size.multiplier, size.expiry, size.lot_size) for size in later]),
        ]


def _one_for_each_expiry(sizes: list[ListedSize]) -> list[ListedSize]:
    for one, other in itertools.pairwise(sizes):
        if one.expiry == other.expiry:
            raise SlabwatchError(f"The contract lists give {one.symbol} two sizes for the expiry {one.expiry}.")
    return sizes


def _header(symbol: str) -> str:
    return f"[products.{symbol if symbol.isalnum() and symbol.isascii() else json.dumps(symbol, ensure_ascii=False)}]"


def _changes(sizes: list[LotSize]) -> Iterator[str]:
    if sizes:
        yield "changes = ["
        for size in sizes:
            figures = {name: getattr(size, name) for name in ("units_per_lot", "multiplier", "broker_lot_size")}
            yield f"    {{ from_expiry = {size.from_expiry}, {_pairs(figures)} }},"
        yield "]"


def _pairs(figures: dict[str, Decimal]) -> str:
    return ", ".join(f"{name} = {plain(figure)}" for name, figure in figures.items())
