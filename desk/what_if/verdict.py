"""The one line that a dealer reads."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from slabwatch.desk.amounts import ChangedBlock
from slabwatch.desk.expiry.devolvement import Devolvement
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.what_if.effect import Effect
from slabwatch.desk.words import movement
from slabwatch.schemas.numbers import in_crore


def block_in_words(block: ChangedBlock) -> str:
    moves = f"The block of {block.cm} {movement(block.previous_amount, block.amount)}"
    if block.shortfall is None:
        return f"{moves}, and its collateral is unknown." if Decimal(block.amount) else f"{moves}."
    if Decimal(block.shortfall):
        return f"{moves}, and is SHORT by {in_crore(block.shortfall)}."
    return f"{moves}, within its collateral."


def amounts_in_words(block: ChangedBlock | None, client: Effect, commodity: str) -> Iterator[str]:
    """A reader who may not see the block is told of the client's charge."""
    if block:
        yield block_in_words(block)
    if client.treatment == "not_covered":
        yield f"The rules do not cover {client.client} in {commodity}, which is not the same as Nil."
    elif block is None:
        yield f"The charge of {client.client} in {commodity} {movement(client.previous_amount, client.amount)}."


def short_client(client: str | None, shortfall: str | None) -> Iterator[str]:
    if shortfall and Decimal(shortfall):
        yield f"Client {client} would be SHORT by {in_crore(shortfall)}."


def with_tonight(verdict: str, devolvement: Devolvement | None, members: Collection[str]) -> str:
    """A block that is covered now may not be once today's expiring options have devolved."""
    for block in devolvement.blocks if devolvement else ():
        if block.cm in members and (change := Decimal(block.amount) - Decimal(block.previous_amount)):
            way = f"adds {in_crore(change)} to" if change > 0 else f"takes {in_crore(-change)} off"
            verdict += f" As positions stand, tonight's devolvement also {way} the block of {block.cm}."
    return verdict


def higher_slabs(effects: Iterable[Effect], commodity: str) -> Iterator[str]:
    for each in effects:
        if each.slab > each.previous_slab:
            who = f"{LEVEL_WORDS[each.level].capitalize()} {each.client or each.tm or each.cm}"
            yield f"{who} goes from slab {each.previous_slab} to {each.slab} in {commodity}."


def verdict_of(amounts: Iterable[str], slabs: Iterable[str], is_provisional: bool) -> str:
    verdict = " ".join([*amounts, *(list(slabs) or ["No higher slab."])])
    return f"{verdict} This is provisional." if is_provisional else verdict
