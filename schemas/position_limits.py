"""Position limits as they are published and stored. Quantities are decimal strings, in the commodity's unit."""

import datetime as dt
from decimal import Decimal
from typing import Final, Literal, cast

from msgspec import Struct

from slabwatch.schemas.entities import SEPARATOR, codes_of, entity_key, label_of

LimitTest = Literal["futures", "near_month", "options"]
LimitLevel = Literal["client", "group", "trading_member"]
LimitState = Literal["within", "near", "breach"]

# From this use of a limit on, a holder is in the tables and in the close's report.
LISTED_PERCENT: Final = 80


class LimitUse(Struct, frozen=True):
    """A holder's position under one test. Codes that do not apply are null.

    `lots_left` is the room under the limit in whole lots of `symbol`. In a breach it is minus the lots to cut.
    """

    commodity: str
    test: LimitTest
    level: LimitLevel
    cm: str | None
    tm: str | None
    client: str | None
    group: str | None
    position: str
    limit: str
    unit: str
    breach: bool
    state: LimitState
    used_percent: str
    lots_left: int
    symbol: str

    @property
    def holder(self) -> str:
        """The group's code, or the key of the account or member."""
        return self.group or entity_key(self.cm or "", self.tm, self.client)

    @property
    def field(self) -> str:
        """Its field in the `limits` table."""
        return limit_field(self.test, self.level, self.holder)

    @property
    def label(self) -> str:
        return label_of(self.holder)


class LimitChange(LimitUse, tag_field="type", tag="limit_change", frozen=True):
    """A holder came into, or went out of, `near` or `breach`. `sequence` counts a commodity's limit changes."""

    id: str
    sequence: int
    date: dt.date
    cause: str
    previous_state: LimitState


class LimitBase(Struct, frozen=True):
    """Market OI, as a quantity."""

    futures: Decimal = Decimal(0)
    options: Decimal = Decimal(0)


class SealedLimits(Struct, frozen=True):
    """A commodity's day, from its seal until the verdict."""

    date: dt.date
    open_interest: LimitBase
    rows: list[LimitUse]


class LimitCloses(Struct):
    """Market OI at the last two closes, since a closed day's own limits rest on the close before it."""

    open_interest: dict[dt.date, LimitBase] = {}
    sealed: SealedLimits | None = None

    def before(self, date: dt.date) -> LimitBase | None:
        """None where there was no earlier close."""
        earlier = [day for day in self.open_interest if day < date]
        return self.open_interest[max(earlier)] if earlier else None


class LimitPeak(Struct):
    """A breach that the trade `cause` began, at its highest. `number` counts such breaches in a journal partition."""

    number: int
    date: dt.date
    cause: str
    highest: LimitUse
    ended: bool = False


def holder_codes(level: LimitLevel, holder: str) -> tuple[str | None, str | None, str | None, str | None]:
    """Its `cm`, `tm`, `client` and `group`."""
    return (None, None, None, holder) if level == "group" else (*codes_of(holder), None)


def limit_field(test: str, level: str, holder: str) -> str:
    return f"{test}{SEPARATOR}{level}{SEPARATOR}{holder}"


def subject_of_field(field: str) -> tuple[LimitTest, LimitLevel, str]:
    test, level, holder = field.split(SEPARATOR, 2)
    return cast(LimitTest, test), cast(LimitLevel, level), holder
