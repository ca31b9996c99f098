"""A rulebook with every version worked out in full, as it travels in the journal and stands in snapshots."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

RULEBOOK_FORMAT = 3
CommodityKind = Literal["agri", "non-agri", "index"]


class Readings(Struct, frozen=True):
    """Our choices where the circulars are silent, which a user can switch."""

    slabs: Literal["incremental", "flat"] = "incremental"
    rules_of: Literal["applies_to", "close_date"] = "applies_to"
    hedgers_in_member_oi: bool = True
    client_oi: Literal["net", "larger_side"] = "net"
    member_oi: Literal["net_clients", "gross"] = "net_clients"
    five_percent_test: Literal["futures", "options_in_total", "options_in_both"] = "futures"


class LotSize(Struct, frozen=True):
    """One lot is `units_per_lot` of the commodity's unit, and is worth price times `multiplier` rupees.

    `broker_lot_size` is the LotSize of brokers' contract lists. Read it through `margin.loading.broker_lots`.
    """

    units_per_lot: Decimal
    multiplier: Decimal
    from_expiry: dt.date | None = None
    broker_lot_size: Decimal | None = None


class Product(Struct, frozen=True):
    """`sizes` is in order of expiry, and its first has no `from_expiry`."""

    commodity: str
    sizes: tuple[LotSize, ...]
    evidence: Literal["confirmed", "listed", "unconfirmed"] = "listed"
    quoted_per: str = ""

    def size_for(self, expiry: dt.date) -> LotSize:
        return next(size for size in reversed(self.sizes) if size.from_expiry is None or size.from_expiry <= expiry)


class Commodity(Struct, frozen=True, omit_defaults=True):
    """`names` are what circulars call it in words."""

    unit: str
    kind: CommodityKind
    names: tuple[str, ...] = ()


class SlabTable(Struct, frozen=True):
    """In percent. OI above `bounds[i]` pays `rates[i]`, and OI up to the first bound pays nothing."""

    bounds: tuple[Decimal, ...]
    rates: tuple[Decimal, ...]


class Threshold(Struct, frozen=True):
    """In the commodity's unit, or in rupees."""

    amount: Decimal
    in_rupees: bool = False


class CommodityRule(Struct, frozen=True):
    """A commodity's line in a circular. `client_slabs` and `member_slabs` name tables of the version.

    `threshold` holds all year, or in `peak_months` where there is a `lean_threshold`. `member_limits` holds the
    position limits of trading members whose limit is not `member_limit`.
    """

    client_slabs: str
    member_slabs: str | None = None
    threshold: Threshold | None = None
    lean_threshold: Threshold | None = None
    peak_months: tuple[int, ...] = ()
    narrow: bool = False
    launched: dt.date | None = None
    client_limit: Decimal | None = None
    member_limit: Decimal | None = None
    member_limits: dict[str, Decimal] = {}


class RulesVersion(Struct, frozen=True):
    """The rules from one date on. A commodity that `commodities` lacks is not covered.

    `valid_until` is only as the file states it. Read it through `margin.terms.valid_until`, which knows the default.
    `confirmed` are the commodities whose leap or dropping out is meant.
    """

    effective: dt.date
    circular: str
    slabs: dict[str, SlabTable]
    commodities: dict[str, CommodityRule]
    readings: Readings = Readings()
    exchange_share_percent: Decimal | None = None
    launch_minimum_narrow_rupees: Decimal | None = None
    launch_minimum_broad_rupees: Decimal | None = None
    valid_until: dt.date | None = None
    confirmed: tuple[str, ...] = ()


class LimitRule(Struct, frozen=True):
    """A commodity's position limits. `client` is a client's fixed limit in futures, in the commodity's unit.

    A limit is the higher of its fixed figure and its percentage of market OI. A trading member's fixed figure is
    `member_multiple` times a client's, and those for options are `options_multiple` times those for futures.
    """

    client: Decimal
    evidence: str
    client_oi_percent: Decimal
    member_oi_percent: Decimal
    member_multiple: int = 10
    options_multiple: int = 2
    near_month_percent: Decimal = Decimal(25)


class LimitsVersion(Struct, frozen=True):
    """The position limits from one business day on. A commodity that `commodities` lacks is not covered.

    A future's near month is the calendar month of its expiry, or else begins `near_month_days` before the expiry.
    """

    effective: dt.date
    commodities: dict[str, LimitRule]
    near_month_days: int | None = None


class Calendar(Struct, frozen=True):
    """`years` are those whose holidays are listed. A day that has only one session is a trading day."""

    holidays: tuple[dt.date, ...] = ()
    special_sessions: tuple[dt.date, ...] = ()
    years: tuple[int, ...] = ()
    morning_only: tuple[dt.date, ...] = ()
    evening_only: tuple[dt.date, ...] = ()


class Hours(Struct, frozen=True):
    """In IST. The morning session ends as the evening's opens. With no `evening_closes`, there is no evening's.

    Where the close changes with the season, `evening_closes` is the earlier one and `latest_close` the later.
    """

    opens: dt.time = dt.time(10)
    evening_opens: dt.time = dt.time(17)
    evening_closes: dt.time | None = dt.time(23, 30)
    latest_close: dt.time = dt.time(23, 55)


class Plausibility(Struct, frozen=True):
    """A price, or a commodity's futures OI, that is this many times above or below the last close's is implausible."""

    price_factor: Decimal = Decimal(2)
    oi_factor: Decimal = Decimal(5)


class Rulebook(Struct, frozen=True):
    """`versions` and `limits` are in date order. A `pinned` rulebook uses its first version before its date too."""

    name: str
    family: str
    exchange: str
    commodities: dict[str, Commodity]
    products: dict[str, Product]
    versions: tuple[RulesVersion, ...]
    calendar: Calendar
    pinned: bool = False
    format: int = RULEBOOK_FORMAT
    plausibility: Plausibility = Plausibility()
    limits: tuple[LimitsVersion, ...] = ()
    hours: Hours | None = None
