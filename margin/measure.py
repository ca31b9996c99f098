"""A measure: all that a clearing corporation lays down about how a holding becomes a share, and the share money."""

from dataclasses import dataclass
from typing import Final, Literal

from slabwatch.margin.netting import LARGER_SIDE, Netting
from slabwatch.schemas.entities import SEPARATOR, Level
from slabwatch.schemas.market import SeriesKind

Weight = Literal["quantity", "value"]
Base = Literal["market_oi", "position_limit"]
# What a unit of OI is worth. OI that is weighed by value is in rupees already.
Price = Literal["rupees", "highest", "side_average"]

FUTURES: Final[tuple[SeriesKind, ...]] = ("future",)
OPTIONS: Final[tuple[SeriesKind, ...]] = ("CE", "PE")
# Of a member's two sides, the larger counts.
MEMBER_NETTING: Final = LARGER_SIDE


@dataclass(frozen=True)
class Measure:
    """Each of `kinds` of series is measured apart, and a client is charged on the one where its share is highest.

    Members are measured in futures. With `nets_clients`, a client is wholly on the side of its net position.
    """

    weight: Weight
    base: Base
    price: Price
    client_netting: Netting
    nets_clients: bool
    member_level: Level = "clearing_member"
    kinds: tuple[SeriesKind, ...] = FUTURES

    @property
    def against_limit(self) -> bool:
        return self.base == "position_limit"

    @property
    def sides_follow_prices(self) -> bool:
        """Whether a change of price can move a client from one side of its member to the other."""
        return self.weight == "value" and self.nets_clients

    @property
    def counted(self) -> str:
        return "futures" if self.kinds == FUTURES else "options"

    @property
    def base_words(self) -> str:
        return "the position limit" if self.against_limit else f"market OI, in {self.weight}"

    def is_long(self, net: int, lots: int) -> bool:
        """Whether a position of `lots` is on its member's long side. `net` is its client's net weight in futures."""
        return net >= 0 if self.nets_clients else lots > 0

    def member_of(self, account: str) -> str:
        """The key of the member who is charged for an account."""
        return account[
            : account.find(SEPARATOR) if self.member_level == "clearing_member" else account.rfind(SEPARATOR)
        ]
