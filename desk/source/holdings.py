"""Some accounts and members of one commodity, with the market of the same instant."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import msgspec

from slabwatch.desk.standing import Standing, standing_of
from slabwatch.margin.assessor import Assessor
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR, codes_of, level_of
from slabwatch.schemas.market import contract_name, series_name
from slabwatch.schemas.tables import ContractRow, MemberRow, Summary


class _AccountLots(msgspec.Struct, gc=False):
    """The one field of a `ClientRow` that the desk needs. Skipping the others makes a scan much quicker."""

    lots: list[int]


_decode_account = msgspec.json.Decoder(_AccountLots).decode
_decode_member = msgspec.json.Decoder(MemberRow).decode


def flat_lots(row: bytes) -> list[int]:
    """An account's contract numbers, each followed by its lots."""
    return _decode_account(row).lots


def contract_lots(row: bytes) -> list[tuple[int, int]]:
    """An account's contract numbers, each with its lots."""
    flat = flat_lots(row)
    return list(zip(flat[::2], flat[1::2], strict=True))


@dataclass(frozen=True)
class Holdings:
    """`rows` holds the undecoded row of each entity that was asked for and exists."""

    rules: DayRules
    summary: Summary
    contracts: Mapping[int, ContractRow]
    rows: Mapping[str, bytes]

    @cached_property
    def assessor(self) -> Assessor:
        return Assessor(self.rules.terms(self.summary.commodity), self.summary.market)

    @cached_property
    def series_of(self) -> dict[int, str]:
        """The series of each contract number, but for those that have expired."""
        names = {number: series_name(row.symbol, row.expiry, row.option) for number, row in self.contracts.items()}
        return {number: name for number, name in names.items() if name in self.summary.market.series}

    @cached_property
    def hedge_codes(self) -> frozenset[str]:
        return frozenset(self.summary.hedge_codes)

    @property
    def has_options_expiring(self) -> bool:
        """Whether options that can devolve expire on the day of these figures."""
        rows, date = self.contracts.values(), self.summary.date
        return self.assessor.terms.kind != "index" and any(row.option and row.expiry == date for row in rows)

    def lots_in(self, row: bytes | None) -> dict[str, int]:
        """An account's signed lots by series."""
        lots: dict[str, int] = {}
        flat, names = flat_lots(row) if row else [], self.series_of
        for at in range(0, len(flat), 2):
            if name := names.get(flat[at]):
                lots[name] = lots.get(name, 0) + flat[at + 1]
        return lots if all(lots.values()) else {name: count for name, count in lots.items() if count}

    def contract_lots_in(self, row: bytes) -> dict[str, int]:
        """As `lots_in`, with the strikes apart."""
        flat, names = flat_lots(row), self.contract_names
        return {names[flat[at]]: flat[at + 1] for at in range(0, len(flat), 2) if flat[at] in names}

    @cached_property
    def contract_names(self) -> dict[int, str]:
        return {number: contract_name(name, self.contracts[number].strike) for number, name in self.series_of.items()}

    def lots(self, account: str) -> dict[str, int]:
        return self.lots_in(self.rows.get(account))

    def sides(self, member: str) -> tuple[dict[str, int], dict[str, int]]:
        return self.sides_in(self.rows.get(member))

    def sides_in(self, row: bytes | None) -> tuple[dict[str, int], dict[str, int]]:
        """The signed lots by series on a member's long side and on its short side."""
        if row is None:
            return {}, {}
        member = _decode_member(row)
        return member.long, member.short

    def clients_of(self, member: str) -> list[str]:
        """Of those that were read."""
        return [key for key in self.rows if key.startswith(member + SEPARATOR) and level_of(key) == "client"]

    def exposure(self, key: str) -> Exposure:
        if level_of(key) == "client":
            return self.assessor.client(self.lots(key), key in self.hedge_codes)
        _, tm, _ = codes_of(key)
        return self.assessor.member(self.sides(key), tm)

    def standing(self, key: str, at_close: Decimal | None = None) -> Standing:
        return standing_of(key, self.exposure(key), self.summary, key in self.hedge_codes, at_close)
