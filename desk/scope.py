"""Whose rows a question is about, or a token may see."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from slabwatch.schemas.entities import SEPARATOR, codes_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final

_CODE, _END = r"[^\t\n]*", r"(?:\t|$)"
_CAUSES_OF_THE_MARKET = ("stale-quotes", "implausible")
NOT_YOURS = "This token is limited to one member's rows."


class ForbiddenError(SlabwatchError):
    """The question is about rows that its asker may not see."""


@dataclass(frozen=True)
class Scope:
    """A clearing member, a trading member or both, with everyone below. `member` is a code of either kind.

    A `reader` may see more than it has asked about, and a group then has all the accounts that it may see.
    """

    cm: str | None = None
    tm: str | None = None
    member: str | None = None
    reader: "Scope | None" = None

    @classmethod
    def under(cls, key: str) -> "Scope":
        """A member with everyone below it, or a client's trading member."""
        cm, tm, _ = codes_of(key)
        return cls(cm, tm)

    @cached_property
    def limited(self) -> bool:
        return any(code is not None for code in (self.cm, self.tm, self.member))

    def covers(self, cm: str, tm: str | None = None) -> bool:
        """A trading member's scope never covers the rows of its clearing member."""
        return self.cm in (None, cm) and self.tm in (None, tm) and self.member in (None, cm, tm)

    def holds(self, key: str) -> bool:
        if not self.limited:
            return True
        cm, tm, _ = codes_of(key)
        return self.covers(cm, tm)

    def narrowed(self, cm: str | None, tm: str | None, member: str | None = None) -> "Scope":
        """A token's codes stand in for those left out, so that no look-up can even name another member's client."""
        narrowed = Scope(cm or self.cm, tm or self.tm, member, self.reader)
        if self.cm not in (None, narrowed.cm) or self.tm not in (None, narrowed.tm):
            raise ForbiddenError(NOT_YOURS)
        return narrowed

    @property
    def label(self) -> str:
        return "/".join(code for code in (self.cm, self.tm, self.member) if code)

    @property
    def of_groups(self) -> "Scope":
        """Whose accounts count in a group."""
        return self.reader or self

    @property
    def pattern(self) -> str:
        """`holds` as a regular expression, for text with one key to a line."""
        tests = ((self.cm, ""), (self.tm, rf"{_CODE}\t"), (self.member, rf"(?:{_CODE}\t)?"))
        return "^" + "".join(f"(?={before}{re.escape(code)}{_END})" for code, before in tests if code is not None)

    def part_of(self, final: Final, held: Collection[str] = ()) -> Final:
        """A final with only these rows, and no note that may be about others. `held` are the member's commodities."""
        if not self.limited:
            return final
        return replace(
            final,
            charges=[charge for charge in final.charges if self.covers(charge.cm, charge.tm)],
            blocks=[block for block in final.blocks if self.covers(block.cm)],
            accepted=[cause for cause in final.accepted if cause in _CAUSES_OF_THE_MARKET],
            not_covered=[note for note in final.not_covered if _commodity_in(note) in held],
            at_least=[cm for cm in final.at_least if self.covers(cm)],
            unconfirmed=[],
            warnings=[],
            hedge_codes=[],
        )


EVERYONE = Scope()


def clearing_member_of(key: str) -> str:
    cm, _, _ = key.partition(SEPARATOR)
    return cm


def trading_member_of(account: str) -> str:
    """Its key."""
    member, _, _ = account.rpartition(SEPARATOR)
    return member


def _commodity_in(note: str) -> str:
    """Of one such as `DIAMOND: trading_member`."""
    commodity, _, _ = note.partition(":")
    return commodity
