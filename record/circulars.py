"""Importing a circular, in four steps: `read_document`, `difference`, `effect` and `write`. Only the last writes."""

import datetime as dt
from collections.abc import Callable, Collection
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from slabwatch.files.batches import ReadOptions
from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.new_commodities import Answers
from slabwatch.files.circulars.proposal import Proposal, propose
from slabwatch.files.circulars.sources import read_document
from slabwatch.files.storage.atomic import write_whole
from slabwatch.margin.succession import differ_on
from slabwatch.margin.surprises import require_none
from slabwatch.margin.terms import DayRules, version_on
from slabwatch.record import layout
from slabwatch.record.folder import Folder
from slabwatch.record.outcome import Outcome, RunFlags
from slabwatch.record.rules import OwnRules, chosen_rules
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.entities import Level
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.outputs import Final

__all__ = ["Effect", "difference", "effect", "read_document", "write"]

_NIL = "0.00"


class ChargeChange(Struct, frozen=True):
    commodity: str
    level: Level
    cm: str
    tm: str | None
    client: str | None
    before: str
    after: str


class BlockChange(Struct, frozen=True):
    cm: str
    before: str
    after: str


class Effect(Struct, frozen=True):
    """The close of `date`, had the circular been in force. `reached` are the closed days for which it is."""

    date: dt.date
    reached: list[dt.date]
    become_eligible: list[str]
    no_longer_eligible: list[str]
    charges: list[ChargeChange]
    blocks: list[BlockChange]


def difference(
    document: Document,
    into: Path | None = None,
    base: str | None = None,
    answers: Answers | None = None,
    confirmed: Collection[str] = (),
) -> Proposal:
    """`into` is a rulebook file, which need not exist, or a folder of runs, which keeps its circulars in a file."""
    if into is None or not into.is_dir():
        return propose(document, into, base, answers, confirmed)
    folder, path = Folder(into), into / layout.CIRCULARS
    if folder.days() or folder.standing_record().rules:
        followed, _ = chosen_rules(folder, None)
        if not path.exists():
            base = base or followed
        elif base is None and Path(followed) != path.absolute():
            raise SlabwatchError(
                f"{into} has circulars in {path}, but now follows {followed}. Import into that file or, to go back to "
                f"those circulars, give --rules {path}."
            )
    return propose(document, path, base, answers, confirmed)


def effect(proposal: Proposal, folder: Folder) -> Effect | None:
    """None if the folder has no closed day."""
    if not (days := folder.days()):
        return None
    new, date = proposal.rulebook, max(days)
    own, before = OwnRules(folder, new), folder.final(date)
    if before.family != new.family:
        raise SlabwatchError(f"{folder.path} follows {before.family}, and this is for {new.family}.")
    if proposal.effective is None:
        moved = [day for day in days if DayRules(proposal.base, day).applies_to != DayRules(new, day).applies_to]
        return _compared(before, before, moved)
    under = [day for day in days if DayRules(new, day).version.effective == proposal.effective]
    then = own.of(date)
    version = replace(version_on(new, proposal.effective), readings=DayRules(then, date).version.readings)
    listings = {"commodities": new.commodities | then.commodities, "products": new.products | then.products}
    after = folder.saved(date).final_under(replace(then, **listings, versions=(version,), pinned=True))
    return _compared(before, after, [day for day in under if differ_on(own.of(day), new, day)])


def write(
    proposal: Proposal,
    into: Path,
    accept: Collection[str] = (),
    tell: Callable[[str], None] = lambda _: None,
    by: str | None = None,
) -> Outcome | None:
    """A folder then follows the new rules, and its days are revised. If one is refused, nothing is changed."""
    require_none(proposal.unconfirmed)
    path, content = proposal.path, proposal.toml.encode()
    if not into.is_dir():
        write_whole(path.resolve(), content)
        return None
    before = path.read_bytes() if path.exists() else None
    reason = f"Circular {version_on(proposal.rulebook, proposal.effective).circular}" if proposal.effective else None
    is_kept = False
    try:
        with updating(into, tell) as folder:
            write_whole(path.resolve(), content)
            flags = RunFlags(rules=str(path), accept=tuple(accept), add=True, reason=reason, by=by)
            outcome = Run(folder, [], ReadOptions(), flags).run()
        is_kept = outcome.refused_day is None
    finally:
        if not is_kept and before is None:
            path.unlink(missing_ok=True)
        elif not is_kept and before is not None:
            write_whole(path.resolve(), before)
    return outcome


def _compared(before: Final, after: Final, reached: list[dt.date]) -> Effect:
    old, new = (
        {(each.commodity, each.level, each.cm, each.tm, each.client): each.amount for each in final.charges}
        for final in (before, after)
    )
    old_blocks, new_blocks = ({block.cm: block.amount for block in final.blocks} for final in (before, after))
    return Effect(
        date=before.date,
        reached=reached,
        become_eligible=[name for name in after.eligible if name not in before.eligible],
        no_longer_eligible=[name for name in before.eligible if name not in after.eligible],
        charges=[
            ChargeChange(*key, old.get(key, _NIL), new.get(key, _NIL))
            for key in old | new
            if old.get(key) != new.get(key)
        ],
        blocks=[
            BlockChange(cm, old_blocks.get(cm, _NIL), new_blocks.get(cm, _NIL))
            for cm in sorted(old_blocks | new_blocks)
        ],
    )
