"""The one line that a dealer reads."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from slabwatch.desk.funding import FundedBlock
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.what_if.effect import Effect
from slabwatch.desk.words import movement
from slabwatch.schemas.numbers import in_crore


def block_in_words(block: FundedBlock, previous_amount: str) -> str:
    moves = f"The block of {block.cm} {movement(previous_amount, block.amount)}"
    if block.shortfall is None:
        return f"{moves}, and its collateral is unknown." if Decimal(block.amount) else f"{moves}."
    if Decimal(block.shortfall):
        return f"{moves}, and is SHORT by {in_crore(block.shortfall)}."
    return f"{moves}, within its collateral."


def amount_in_words(effect: Effect, commodity: str) -> str:
    """For a reader who may not see the block."""
    if effect.treatment == "not_covered":
        return f"The rules do not cover {effect.client} in {commodity}."
    return f"The charge of {effect.client} in {commodity} {movement(effect.previous_amount, effect.amount)}."


def higher_slabs(effects: Iterable[Effect], commodity: str) -> Iterator[str]:
    for each in effects:
        if each.slab > each.previous_slab:
            who = f"{LEVEL_WORDS[each.level].capitalize()} {each.client or each.tm or each.cm}"
            yield f"{who} goes from slab {each.previous_slab} to {each.slab} in {commodity}."


def verdict_of(amounts: Iterable[str], slabs: Iterable[str], is_provisional: bool) -> str:
    return " ".join([*amounts, *(list(slabs) or ["No higher slab."]), *["This is provisional."] * is_provisional])
