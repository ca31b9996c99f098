"""On an option's expiry day: the figures once tonight's options have devolved, beside those without."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.amounts import Amounts, ChangedBlock, block_amounts, total_of
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.standing import Standing
from slabwatch.margin.blocks import funded
from slabwatch.schemas.entities import Level, entity_key
from slabwatch.schemas.numbers import ZERO, money


class DevolvedCharge(Struct, frozen=True):
    """`slab` and `amount` are with devolvement, and the previous ones without."""

    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    slab: int
    previous_slab: int
    amount: str
    previous_amount: str

    @property
    def key(self) -> str:
        return entity_key(self.cm, self.tm, self.client)


class Devolvement(Struct, frozen=True):
    """`amount` is all charges with devolvement, and `previous_amount` without. `charges` are those that it changes.

    `commodities` are those whose expiring options are held. The charges of the `unknown` ones are left out.
    """

    date: dt.date
    commodities: list[str]
    amount: str
    previous_amount: str
    charges: list[DevolvedCharge]
    blocks: list[ChangedBlock]
    unknown: list[str]
    provisional: list[str]


@dataclass(frozen=True)
class Devolved:
    """For everybody. `holders`, the accounts with expiring options, and `doubts` are by commodity."""

    date: dt.date
    holders: Mapping[str, frozenset[str]]
    changes: Mapping[tuple[str, str], DevolvedCharge]
    doubts: Mapping[str, list[str]]
    unknown: Collection[str]

    def beside(self, standing: Standing) -> Standing:
        """With its amount after devolvement, where expiring options bear on its commodity."""
        if change := self.changes.get((standing.commodity, standing.key)):
            return structs.replace(standing, with_devolvement=change.amount)
        is_known = standing.commodity in self.holders and standing.commodity not in self.unknown
        return structs.replace(standing, with_devolvement=standing.amount) if is_known else standing

    def total(self, key: str, without: Mapping[str, str], only: str | None) -> str | None:
        """An entity's, from its amounts by commodity. None where no expiring option is known to bear on them."""
        changed = {name: c.amount for (name, whose), c in self.changes.items() if whose == key and only in (None, name)}
        is_known = changed or (without.keys() & self.holders) - set(self.unknown)
        return total_of({**without, **changed}.values()) if is_known else None

    def seen_by(self, overview: Overview, scope: Scope = EVERYONE) -> Devolvement | None:
        """None if it does not touch the scope."""
        changes = {(name, key): change for (name, key), change in self.changes.items() if scope.holds(key)}
        held = [name for name, accounts in self.holders.items() if any(map(scope.holds, accounts))]
        if not held and not changes:
            return None
        live = {(name, key): amount for (name, key), amount in overview.amounts.items() if scope.holds(key)}
        before = live | {subject: Decimal(change.previous_amount) for subject, change in changes.items()}
        after = live | {subject: Decimal(change.amount) for subject, change in changes.items()}
        return Devolvement(
            self.date,
            held,
            total_of(after.values()),
            total_of(before.values()),
            sorted(changes.values(), key=lambda change: Decimal(change.amount), reverse=True),
            [block for block in _blocks(overview, before, after) if scope.covers(block.cm)],
            [name for name in held if name in self.unknown],
            sorted({reason for name in held for reason in self.doubts[name]}),
        )


def _blocks(overview: Overview, before: Amounts, after: Amounts) -> list[ChangedBlock]:
    was, now = block_amounts(before), block_amounts(after)
    blocks = (funded(cm, now.get(cm, money(ZERO)), overview.live_collateral) for cm in sorted({*was, *now}))
    return [ChangedBlock(**structs.asdict(block), previous_amount=was.get(block.cm, money(ZERO))) for block in blocks]
