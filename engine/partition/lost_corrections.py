"""Closing quotes and statements that came later than the one that stands, say something else, and lost by version.

Which came later depends on order, so these are told in `status` and by `close`, and never in a final.
"""

import datetime as dt
from decimal import Decimal
from typing import Final

from slabwatch.engine.intake.fields import is_opening
from slabwatch.engine.intake.messages import CheckedQuote, CheckedStatement
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.marks import latest
from slabwatch.engine.positions.position import NEVER
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import SEPARATOR, label_of
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.tables import LostCorrection, Mark

_KEPT: Final = 1000


class LostCorrections:
    """Each is kept until another message for the same thing stands, or its day can no longer change."""

    def __init__(self, rows: dict[str, LostCorrection]) -> None:
        self.rows = rows
        self.changed: set[str] = set()

    def check_quote(self, positions: CommodityPositions, quote: CheckedQuote) -> None:
        """Once it has been applied."""
        row, date = positions.contracts.by_name[quote.contract.text].row, quote.day.date
        sent = (("price", row.prices, quote.price), ("OI", row.open_interests, quote.lots))
        for figure, marks, value in sent if quote.closing else ():
            stands: Mark | None = latest(marks, date)
            if value is not None and stands is not None:
                what = f"the closing {figure} of {quote.contract.text}"
                self._compare(date, what, Decimal(value), quote.version, stands.value, stands.version)

    def check_statement(self, positions: CommodityPositions, statement: CheckedStatement) -> None:
        account, moment = positions.accounts.by_key[statement.account], statement.moment
        listed = positions.lists.latest(account, moment)
        position = account.position(positions.contracts.by_name[statement.contract.text])
        stands = position.statement(moment, listed)
        version, lots = (NEVER, 0) if stands is None else (stands.version, stands.lots)
        if listed.moment == moment:
            version = max(version, listed.version)
        if version > statement.version or self.rows:
            basis = "opening" if is_opening(moment) else "closing"
            what = f"the {basis} position of {label_of(account.key)} in {statement.contract.text}"
            self._compare(statement.day.date, what, Decimal(statement.lots), statement.version, Decimal(lots), version)

    def of(self, date: dt.date) -> list[LostCorrection]:
        return [row for _, row in sorted(self.rows.items()) if row.date == date]

    def forget(self, days: list[dt.date]) -> None:
        for key in [key for key, row in self.rows.items() if row.date in days]:
            del self.rows[key]
            self.changed.add(key)

    def _compare(self, date: dt.date, what: str, sent: Decimal, version: int, stands: Decimal, highest: int) -> None:
        key = f"{date}{SEPARATOR}{what}"
        if version >= highest:
            if self.rows.pop(key, None) is not None:
                self.changed.add(key)
        elif sent != stands and (key in self.rows or len(self.rows) < _KEPT):
            self.rows[key] = LostCorrection(date, what, plain(sent), version, plain(stands), highest, highest + 1)
            self.changed.add(key)


def lines_about(lost: list[LostCorrection]) -> list[str]:
    """The first few, as warnings."""
    lines = [f"lost-correction: {each}" for each in lost[: capacity.EXAMPLES]]
    more = len(lost) - len(lines)
    return [*lines, f"lost-correction: and {more} more"] if more else lines
