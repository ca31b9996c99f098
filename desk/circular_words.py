"""What a circular would change, for the terminal and the page alike."""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from slabwatch.desk.words import Step
from slabwatch.margin.loading.differences import RuleChange
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import rupees
from slabwatch.schemas.rulebook import Rulebook

if TYPE_CHECKING:
    from slabwatch.files.circulars.proposal import Proposal
    from slabwatch.record.circulars import Effect

_MOST_CHARGES = 30
_AMOUNTS = [">Before (Rs)", ">After (Rs)", ">Change"]


def circular_steps(proposal: "Proposal", effect: "Effect | None") -> Iterator[Step]:
    figures = [[figure.what, figure.value, figure.place, figure.line] for figure in proposal.figures]
    yield Step(
        "What was read", [f"Note: {note}" for note in proposal.notes], ["What", "Read as", "Where", "The line"], figures
    )
    yield changes_step(proposal.base, proposal.rulebook, proposal.changes)
    if effect is not None:
        yield from _effect_steps(effect)
    if paragraphs := [f"{paragraph.place}: {paragraph.text}" for paragraph in proposal.paragraphs]:
        yield Step("Read these yourself. They may change the method, and are not applied.", paragraphs)


def changes_step(before: Rulebook, after: Rulebook, changes: list[RuleChange]) -> Step:
    rows = [[_period(change), change.key, change.before or "-", change.after or "-"] for change in changes]
    text = [] if changes else [f"No rule differs between {before.name} and {after.name}."]
    return Step(f"From {before.name} to {after.name}", text, ["When", "What", "Before", "After"], rows)


def _period(change: RuleChange) -> str:
    ends = [f"{word} {day}" for word, day in (("from", change.since), ("to", change.until)) if day]
    return " ".join(ends) or "always"


def _effect_steps(effect: "Effect") -> Iterator[Step]:
    charges = sorted(effect.charges, key=lambda each: -abs(Decimal(each.after) - Decimal(each.before)))
    rows = [
        [each.commodity, label_of(entity_key(each.cm, each.tm, each.client)), *_amounts(each.before, each.after)]
        for each in charges[:_MOST_CHARGES]
    ]
    text = [f"Becomes eligible: {name}" for name in effect.become_eligible]
    text += [f"No longer eligible: {name}" for name in effect.no_longer_eligible]
    if not rows:
        text.append("No charge changes.")
    if more := len(charges) - len(rows):
        text.append(f"And {more} smaller changes.")
    yield Step(f"The close of {effect.date}, under these rules", text, ["Commodity", "Who", *_AMOUNTS], rows)
    blocks = [[block.cm, *_amounts(block.before, block.after)] for block in effect.blocks]
    reached = f"Closed days that it reaches: {', '.join(map(str, effect.reached)) or 'none'}"
    yield Step(
        "Blocks", [reached] if blocks else ["No block changes.", reached], ["Clearing member", *_AMOUNTS], blocks
    )


def _amounts(before: str, after: str) -> list[str]:
    return [rupees(before), rupees(after), rupees(Decimal(after) - Decimal(before))]
