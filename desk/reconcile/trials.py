"""A closed day under other readings. Its positions are counted once, since no reading changes them."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from slabwatch.desk.reconcile.comparison import StatementDifference
from slabwatch.desk.reconcile.readings import Switches, switched
from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.close.book_seal import BookSeal
from slabwatch.engine.close.closing_market import ClosingMarket
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.finals import FinalMaker
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.partition.day_report import bare_report
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.assess import OpenPositions
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.outputs import Final


class Trials:
    """Most readings do not mend the `differences`, and the few accounts that those are about are enough to show it."""

    def __init__(self, day: SavedDay, differences: Sequence[StatementDifference]) -> None:
        self.setup, self._date, state = day.setup, day.date, day.sealed_state()
        self._report, self._books = bare_report(state, "", day.date), state.books_on(day.date)
        self._closing = {
            name: ClosingPositions(book.positions, day.date, Findings(), None) for name, book in self._books.items()
        }
        self._differences = [each for each in differences if each.level == "client"] or differences[:1]
        self._all = {name: closing.open for name, closing in self._closing.items()}
        self._few = {name: self._concerned(closing) for name, closing in self._closing.items()}

    def final(self, changes: Switches) -> Final:
        return self._final_of(self._all, changes)

    @exact
    def may_mend(self, changes: Switches, tolerance: Decimal) -> bool:
        by_client = defaultdict(list)
        charges = self._final_of(self._few, changes).charges
        for charge in charges:
            by_client[charge.client].append(charge)
        for each in self._differences:
            amounts = (
                Decimal(charge.amount)
                for charge in (charges if each.level == "block" else by_client[each.client])
                if each.level in ("block", charge.level) and each.commodity in (None, charge.commodity)
                if each.cm in (None, charge.cm) and each.tm in (None, charge.tm)
            )
            if abs(sum(amounts, ZERO) - Decimal(each.theirs or 0)) > tolerance:
                return False
        return True

    def _concerned(self, closing: ClosingPositions) -> OpenPositions:
        clients = {each.client for each in self._differences}
        members = {each.cm for each in self._differences if each.client is None}
        accounts = {}
        for key, lots in closing.open.accounts.items():
            cm, _, client = key.split(SEPARATOR)
            if client in clients or cm in members or None in members:
                accounts[key] = lots
        return OpenPositions(accounts, closing.open.hedged)

    def _final_of(self, positions: dict[str, OpenPositions], changes: Switches) -> Final:
        setup = replace(self.setup, rulebook=switched(self.setup.rulebook, changes))
        rules, sealed = DayRules(setup.rulebook, self._date), []
        for name, book in self._books.items():
            day = MarketDay(rules, name, book.positions.contracts, book.from_book, closing=True)
            # The market stays that of all the accounts, whichever are assessed.
            closing = self._closing[name]
            closing.open = positions[name]
            sealed.append(BookSeal(closing, ClosingMarket(day, closing)).sealed([]))
        return FinalMaker(setup, self._date, [replace(self._report, books=sealed)]).final(1)
