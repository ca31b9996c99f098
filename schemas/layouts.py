"""A layout: what one system's tables mean, as data. Some are shipped, and a user may add more."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from slabwatch.schemas.record import CountedIn


class Layout(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table with all the `headings` has it. `columns` gives the field of each heading that counts.

    `codes` gives, for a field, what each of the system's own codes stands for.
    """

    name: str
    source: str = ""
    kind: Literal["trades", "positions", "quotes", "hedge codes", "groups", "collateral"]
    headings: Annotated[list[str], Meta(min_length=2)]
    unit: CountedIn | None = None
    columns: dict[str, str]
    codes: dict[str, dict[str, str]] = {}
