"""The parameters of the API's requests. These types check them, and go into the OpenAPI file."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, Struct

from slabwatch.desk.answers import DEFAULT_DAYS, MOST_DAYS, Expiring, Levels, Order
from slabwatch.schemas import capacity
from slabwatch.schemas.inputs import Code
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel

_Lots = Annotated[int, Meta(ge=0, le=capacity.LOTS)]
# Each page of these lists would be worked out afresh from the accounts.
_LongList = Annotated[int, Meta(ge=1, le=100_000)]
_Revision = Annotated[int, Meta(description="Refuse, if the final now stands at another")]
_Commodity = Annotated[Code, Meta(description="A commodity, or any of its symbols")]


class Nothing(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A misspelt filter is refused, or it would quietly give other rows than were meant."""


class Paged(Nothing, frozen=True, kw_only=True):
    limit: Annotated[int, Meta(ge=1, le=500)] = 50
    offset: Annotated[int, Meta(ge=0, le=10_000, description="The previous page's `next_offset`")] = 0


class AlertList(Paged, frozen=True, kw_only=True):
    code: Code


class Filtered(Paged, frozen=True, kw_only=True):
    commodity: _Commodity | None = None
    cm: Code | None = None
    tm: Code | None = None


class Exposures(Filtered, frozen=True, kw_only=True):
    level: Annotated[Levels, Meta(description="`member` is whichever level the rules charge")] | None = None
    order: Order = "largest"


class Search(Paged, frozen=True, kw_only=True):
    q: Annotated[
        str, Meta(min_length=1, max_length=200, description="Part of a code, in any case, spacing or Unicode form")
    ]


class Members(Nothing, frozen=True, kw_only=True):
    cm: Code | None = None
    tm: Code | None = None


class Client(Members, frozen=True, kw_only=True):
    client: Code


class Entity(Members, frozen=True, kw_only=True):
    client: Code | None = None


class Holder(Entity, frozen=True, kw_only=True):
    commodity: _Commodity | None = None


class Explain(Holder, frozen=True, kw_only=True):
    sharing: Annotated[bool, Meta(description="Share a member's own charge among all of its clients")] = False
    limits: Annotated[bool, Meta(description="Work out its position limits too")] = True


class InCommodity(Entity, frozen=True, kw_only=True):
    commodity: _Commodity


class Contracts(Nothing, frozen=True, kw_only=True):
    commodity: _Commodity


class Suppose(Client, frozen=True, kw_only=True):
    symbol: Code
    expiry: dt.date
    option: Literal["CE", "PE"] | None = None
    strike: Annotated[str, Meta(description="An option's. Only position limits need it")] | None = None
    buy: _Lots | None = None
    sell: _Lots | None = None
    oi_change: Annotated[int, Meta(description="Lots of this contract's market OI")] = 0
    price_move: Annotated[str, Meta(description="Percent, for all of the commodity's prices")] | None = None
    price: Annotated[str, Meta(description="For this future, or this option's underlying")] | None = None


class SupposeAll(Client, frozen=True, kw_only=True):
    order: Annotated[
        tuple[str, ...],
        Meta(description="Such as `buy 100 GOLD 2027-02-05`, with `CE 135000` if an option. Repeatable"),
    ] = ()


class Charges(Holder, frozen=True, kw_only=True):
    since: Annotated[dt.date, Meta(description="The first business day")] | None = None
    until: Annotated[dt.date, Meta(description="The last business day")] | None = None


class CallsSince(Members, frozen=True, kw_only=True):
    since: Annotated[dt.date, Meta(description="The first close. By default there are the last six")] | None = None


class Ahead(Members, frozen=True, kw_only=True):
    days: Annotated[int, Meta(ge=1, le=MOST_DAYS)] = DEFAULT_DAYS
    price_move: Annotated[tuple[str, ...], Meta(description="PERCENT, or COMMODITY=PERCENT. Repeatable")] = ()
    expiring: Expiring = "roll"


class Reduce(Holder, frozen=True, kw_only=True):
    to_slab: Annotated[int, Meta(ge=0, le=100)] = 0


class ForClient(Client, frozen=True, kw_only=True):
    commodity: _Commodity | None = None


class Limits(Filtered, frozen=True, kw_only=True):
    limit: _LongList = 50
    level: LimitLevel | None = None
    above: Annotated[int, Meta(ge=0, le=1000, description="The least use of a limit, in percent")] = LISTED_PERCENT


class GroupSearch(Members, frozen=True, kw_only=True):
    group: Code | None = None
    commodity: _Commodity | None = None
    limit: _LongList = 50


class Day(Nothing, frozen=True, kw_only=True):
    date: dt.date
    revision: _Revision | None = None


class DayReports(Paged, frozen=True, kw_only=True):
    date: dt.date
    revision: _Revision | None = None


class Report(Day, frozen=True, kw_only=True):
    name: str


class Stream(Nothing, frozen=True, kw_only=True):
    crossings: Annotated[bool, Meta(description="Leave out changes of amount alone")] = False
    after: Annotated[str, Meta(description="An event's id, in place of the Last-Event-ID header")] | None = None
