"""From what a user typed to the commodity or the entity that is meant."""

import contextlib
import difflib
import re
from collections.abc import Sequence

from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.margin.terms import measure_of
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import SEPARATOR, codes_of, entity_key, label_of
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import some_of
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import CLIENTS, MEMBERS

_CODE = re.compile(f"[^\x00-\x1f\ud800-\udfff]{{1,{capacity.CODE_CHARACTERS}}}")


class NotFoundError(SlabwatchError):
    """The question is well put, but the books have nothing of that name."""


class ClientDirectory:
    """Which accounts have a client code, so that a console need not search every book for each question."""

    def __init__(self, source: FigureReader) -> None:
        self._source = source
        self._kept: Kept[dict[str, tuple[str, ...]]] = Kept(source, rest_seconds=60, wait_seconds=0)

    async def accounts_of(self, overview: Overview, client: str) -> tuple[str, ...]:
        """It may lack those of the last minute."""
        accounts = await self._kept.answer(overview.epoch, overview.commodities, lambda: self._read(overview))
        return accounts.get(client, ())

    async def _read(self, overview: Overview) -> dict[str, tuple[str, ...]]:
        keys: set[str] = set()
        for commodity in overview.commodities:
            async for rows in self._source.scan(CLIENTS, commodity):
                keys.update(rows)
        accounts: dict[str, tuple[str, ...]] = {}
        for key in keys:
            _, _, client = key.rpartition(SEPARATOR)
            accounts[client] = (*accounts.get(client, ()), key)
        return accounts


def commodity_named(rulebook: Rulebook, text: str) -> str:
    """A commodity's own name, or the symbol of any of its products."""
    name = "".join(text.split()).upper()
    if name in rulebook.commodities:
        return name
    if name in rulebook.products:
        return rulebook.products[name].commodity
    names = [*rulebook.commodities, *rulebook.products]
    raise NotFoundError(f"{rulebook.name} has no commodity or symbol {text!r}.{suggestion(name, names)}")


def commodities_named(rulebooks: Sequence[Rulebook], text: str) -> list[str]:
    """In each of the rulebooks that knows the name. At least one must."""
    found = []
    for rulebook in rulebooks:
        with contextlib.suppress(NotFoundError):
            found.append(commodity_named(rulebook, text))
    return found or [commodity_named(rulebooks[0], text)]


def no_position(key: str, commodity: str | None) -> NotFoundError:
    where = commodity or "any commodity"
    return NotFoundError(f"{label_of(key)} has no position in {where}. Codes are matched exactly.")


def suggestion(name: str, names: list[str]) -> str:
    return "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, names, 1))


def require_trading_members(rulebook: Rulebook) -> None:
    if measure_of(rulebook).member_level != "trading_member":
        raise NotFoundError(
            f"Under {rulebook.name} a trading member has no figure of its own. `top --tm CODE` lists its clients."
        )


async def entity_named(
    source: FigureReader,
    overview: Overview,
    cm: str | None,
    tm: str | None,
    client: str | None,
    directory: ClientDirectory | None = None,
) -> str:
    """The key of the lowest code given. The codes above it may be left out where only one entity fits."""
    given = [code for code in (cm, tm, client) if code is not None]
    if not given:
        raise UsageError("Say whose figure you want, with --client, --tm or --cm.")
    if not all(map(_CODE.fullmatch, given)):
        raise UsageError(f"A code is 1 to {capacity.CODE_CHARACTERS} characters, with no control characters.")
    if tm is not None and client is None:
        require_trading_members(overview.setup.rulebook)
    if cm is not None and (tm is not None or client is None):
        return entity_key(cm, tm, client)
    listed = await directory.accounts_of(overview, client) if directory and client is not None else ()
    if len(fitting := [key for key in listed if _fits(key, cm, tm, client)]) == 1:
        return fitting[0]
    return await _searched_for(source, overview, cm, tm, client)


async def _searched_for(
    source: FigureReader, overview: Overview, cm: str | None, tm: str | None, client: str | None
) -> str:
    given = [code for code in (cm, tm, client) if code is not None]
    found: set[str] = set()
    for commodity in overview.commodities:
        async for rows in source.scan(MEMBERS if client is None else CLIENTS, commodity, SEPARATOR + given[-1]):
            found.update(key for key in rows if _fits(key, cm, tm, client))
    what = f"trading member {tm!r}" if client is None else f"client {client!r}"
    if not found:
        under = "".join(f" under {code!r}" for code in given[:-1])
        hint = "" if client is None else " For a what-if on a new client, give --cm and --tm too."
        raise NotFoundError(f"No {what}{under} is known. Codes are matched exactly.{hint}")
    if len(found) > 1:
        labels = some_of([label_of(key) for key in sorted(found)])
        flags = "--cm" if client is None else "--cm and --tm"
        raise UsageError(f"There is more than one {what}: {labels}. Say which with {flags}.")
    return found.pop()


def _fits(key: str, cm: str | None, tm: str | None, client: str | None) -> bool:
    its_cm, its_tm, its_client = codes_of(key)
    return cm in (None, its_cm) and tm in (None, its_tm) and client == its_client
