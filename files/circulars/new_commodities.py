"""What no circular says of a commodity that the rulebook lacks: its symbol, its lot size, and whether it is agri."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.files.circulars.annexures import AMOUNT, CRORE, ThresholdRow
from slabwatch.files.circulars.document import key_of, pattern
from slabwatch.files.reading.formats.contract_lists import ListedSize
from slabwatch.margin.loading.figures import is_same_unit
from slabwatch.margin.loading.toml_tables import Table
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.rulebook import Rulebook

Wanted = Literal["symbol", "lot", "multiplier", "kind"]
_QUANTITY = pattern(rf"(?P<amount>{AMOUNT}) ?(?P<unit>[A-Z]+)?")
_ASKED: dict[Wanted, str] = {
    "symbol": "What is its symbol, new or known?",
    "lot": "How much is one lot, with its unit?",
    "multiplier": "What is its price multiplied by, to give one lot's value?",
    "kind": "Is it agri or non-agri?",
}


class Question(Struct, frozen=True):
    """`name` is the commodity as the circular has it."""

    name: str
    wanted: Wanted
    text: str


@dataclass
class Answers:
    """`given` is by what is wanted, and then by the commodity's name. `listed` gives a contract list's sizes."""

    given: dict[str, dict[str, str]] = field(default_factory=dict)
    listed: Callable[[Rulebook], Collection[ListedSize]] = lambda _: ()

    def to(self, wanted: Wanted, name: str) -> str | None:
        answers = {key_of(each): answer for each, answer in self.given.get(wanted, {}).items()}
        return answers.get(key_of(name))


class OpenQuestionsError(SlabwatchError):
    def __init__(self, questions: list[Question]) -> None:
        self.questions = questions
        lines = [f'{each.text} Give --{each.wanted} "{each.name}=...".' for each in questions]
        super().__init__("\n".join([*lines, "A broker's contract list, as --contracts FILE, gives the lot size too."]))


class NewCommodities:
    """Gathers the entries that a rulebook needs for them, and the `questions` that are left."""

    def __init__(self, rulebook: Rulebook, answers: Answers, names_are_symbols: bool) -> None:
        self.commodities: dict[str, Table] = {}
        self.products: dict[str, Table] = {}
        self.questions: list[Question] = []
        self.notes: list[str] = []
        self._rulebook = rulebook
        self._answers = answers
        self._names_are_symbols = names_are_symbols

    def add(self, row: ThresholdRow, is_narrow: bool) -> str:
        """Return the commodity that the row is of."""
        rulebook, name = self._rulebook, row.name
        symbol = self._answers.to("symbol", name)
        if symbol is None and self._names_are_symbols and key_of(name) not in rulebook.products:
            symbol = key_of(name)
        if symbol is None:
            self._ask(name, "symbol")
            return name
        symbol = symbol.upper()
        commodity = rulebook.products[symbol].commodity if symbol in rulebook.products else symbol
        if known := rulebook.commodities.get(commodity):
            self.commodities[commodity] = {"unit": known.unit, "kind": known.kind, "names": [*known.names, name]}
            return commodity
        # SEBI's classes of narrow and sensitive are of agri commodities alone.
        kind = self._answers.to("kind", name) or ("agri" if is_narrow else self._ask(name, "kind"))
        unit, size = self._size(row, symbol)
        self.commodities[symbol] = {"unit": unit, "kind": kind} | ({} if key_of(name) == symbol else {"names": [name]})
        self.products[symbol] = {"commodity": symbol, **size}
        return symbol

    def _size(self, row: ThresholdRow, symbol: str) -> tuple[str | None, Table]:
        name, unit = row.name, None if row.unit == CRORE else row.unit
        sizes = self._answers.listed(self._rulebook)
        listed = {(size.lot_size, size.multiplier) for size in sizes if size.symbol == symbol}
        lot, multiplier = self._answers.to("lot", name), self._answers.to("multiplier", name)
        size: Table = {}
        if len(listed) == 1:
            [(lot_size, size["multiplier"])] = listed
            size["broker_lot_size"] = lot_size
            if lot is None and unit is not None:
                size |= {"units_per_lot": lot_size, "evidence": "unconfirmed"}
                self.notes.append(
                    f"The contract list has a lot of {lot_size} for {symbol}. Check that it is in {unit}."
                )
        if lot is not None:
            size["units_per_lot"], given = _quantity(lot, f"The lot of {name}")
            if not (unit or given) or (unit and given and not is_same_unit(given, unit)):
                raise UsageError(f'The lot of {name} is "{lot}". Expected a quantity in {unit or "a unit, as 5 MT"}.')
            unit = unit or given
        if multiplier is not None:
            size["multiplier"], _ = _quantity(multiplier, f"The multiplier of {name}")
        if "units_per_lot" not in size:
            self._ask(name, "lot")
        if "multiplier" not in size:
            self._ask(name, "multiplier")
        return unit, size

    def _ask(self, name: str, wanted: Wanted) -> str:
        self.questions.append(Question(name, wanted, f"{name} is not in the rulebook. {_ASKED[wanted]}"))
        return ""


def _quantity(text: str, what: str) -> tuple[Decimal, str | None]:
    found = _QUANTITY.fullmatch(text.strip())
    if found is None:
        raise UsageError(f'{what} is "{text}". Expected a number.')
    return Decimal(found["amount"].replace(",", "")), found["unit"]
