"""What a clearing corporation says that it charged, whatever the layout."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.desk.scope import Scope

Kind = Literal["client", "trading_member", "clearing_member", "block"]


class Stated(Struct, frozen=True, gc=False):
    """One figure. A code above the entity's own is None where the statement leaves it out."""

    kind: Kind
    cm: str | None
    tm: str | None
    client: str | None
    amount: Decimal
    commodity: str | None = None
    date: dt.date | None = None


@dataclass(frozen=True)
class MarginStatement:
    """It speaks for each of its `kinds`: there, whoever it leaves out was charged nothing.

    `issued_to` and `named_date` come from the file's name or heading. `blank` names columns that have no figure at all.
    """

    file: str
    figures: list[Stated]
    kinds: frozenset[Kind]
    issued_to: Scope | None = None
    named_date: dt.date | None = None
    blank: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def dates(self) -> list[dt.date]:
        dated = {figure.date for figure in self.figures if figure.date}
        return sorted(dated or ({self.named_date} if self.named_date else ()))
