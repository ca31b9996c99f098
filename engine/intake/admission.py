"""Whether a well-formed message counts. The books, the router, a rebuild, an export and `run` all ask here."""

import datetime as dt

from slabwatch.engine.intake.fields import Rejection, bad_field, is_opening, symbol_of
from slabwatch.engine.intake.messages import (
    Checked,
    CheckedCollateral,
    CheckedCompleteList,
    CheckedHedgeCode,
    CheckedNoTrades,
    CheckedStatement,
    InContract,
)
from slabwatch.margin.calendar import next_trading_day
from slabwatch.schemas import capacity
from slabwatch.schemas.outputs import RejectCode
from slabwatch.schemas.rulebook import Rulebook


class Admission:
    """For messages sent on one day. A `stray` is one for which the router's rules had no commodity."""

    def __init__(self, rulebook: Rulebook, sent_on: dt.date | None = None, stray: bool = False) -> None:
        self._rulebook = rulebook
        self._sent_on = sent_on
        self._stray = stray

    def rejection(self, message: Checked, closed: dt.date | None = None) -> Rejection | None:
        """`closed` is the last closed day."""
        rulebook, date, sent_on = self._rulebook, message.day.date, self._sent_on
        if message.exchange is not None and symbol_of(message.exchange) != rulebook.exchange:
            text = bad_field("exchange", message.exchange, f"{rulebook.exchange}, whose rules these are").text
            return Rejection(RejectCode.WRONG_EXCHANGE, text)
        if sent_on is not None and date > sent_on and date > self._latest_date(message, sent_on):
            return Rejection(RejectCode.FUTURE_DATE, f"it is dated {date}, but was sent on {sent_on} (IST)")
        if closed is not None and date < closed and _belongs_to_a_day(message):
            text = f"it is dated {date}, and only the last closed day, {closed}, still takes messages"
            return Rejection(RejectCode.CLOSED_DAY, text)
        return self._unknown_name(message)

    def opens_day(self, message: Checked | Rejection) -> bool:
        """Whether it is a trade, statement, complete list, quote or `no_trades` that is not rejected."""
        return isinstance(message, Checked) and _belongs_to_a_day(message) and self.rejection(message) is None

    def _latest_date(self, message: Checked, sent_on: dt.date) -> dt.date:
        if isinstance(message, CheckedCollateral):
            return sent_on + dt.timedelta(days=capacity.COLLATERAL_DAYS_AHEAD)
        if isinstance(message, CheckedStatement | CheckedCompleteList) and is_opening(message.moment):
            return next_trading_day(self._rulebook, sent_on)
        return sent_on if _belongs_to_a_day(message) else dt.date.max

    def _unknown_name(self, message: Checked) -> Rejection | None:
        rulebook = self._rulebook
        if isinstance(message, CheckedHedgeCode):
            if self._stray or message.commodity not in rulebook.commodities:
                text = f"the rulebook {rulebook.name} has no commodity {message.commodity!r}"
                return Rejection(RejectCode.UNKNOWN_COMMODITY, text)
        elif isinstance(message, InContract):
            symbol = message.contract.symbol
            if self._stray or symbol not in rulebook.products:
                return Rejection(RejectCode.UNKNOWN_SYMBOL, f"the rulebook {rulebook.name} has no product {symbol!r}")
        return None


def _belongs_to_a_day(message: Checked) -> bool:
    return isinstance(message, (InContract, CheckedCompleteList, CheckedNoTrades))
