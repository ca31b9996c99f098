"""A what-if in words, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS
from slabwatch.desk.what_if.effect import Effect
from slabwatch.desk.what_if.limit_effects import LimitEffect, first_of
from slabwatch.desk.words import TEST_WORDS, Step, holder_words, percent, quantity
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import counted, grouped, in_crore, rupees

_HEADINGS = ["Level", "Code", ">Share", ">Slab", ">Now (Rs)", ">After (Rs)", ">Headroom (lots)", ">Worth (Rs)", "Note"]
_LIMIT_HEADINGS = ["Holder", "Test", ">Now", ">After", ">Limit", ">Headroom (lots)", "State after"]


def room_in_words(side: str, effects: Sequence[Effect], limits: list[LimitEffect]) -> str:
    """The lots left before the nearer of a slab and a limit."""
    headrooms = [each.headroom_lots for each in effects if each.headroom_lots is not None]
    match first_of(headrooms, limits):
        case "limit":
            whose = f"the {TEST_WORDS[limits[0].test]} limit of {holder_words(limits[0])}"
            return f"A limit comes first: it can {side} {counted(limits[0].headroom_lots, 'lot')} within {whose}."
        case "slab":
            return f"It can {side} {counted(min(headrooms), 'lot')} before a higher slab."
    return f"It can {side} any number of lots with no higher slab."


def steps_of(title: str, side: str, effects: Sequence[Effect], limits: list[LimitEffect]) -> Iterator[Step]:
    headroom = f"Headroom is the most that it can {side}, from its present position, without a higher slab."
    costs = (sentence for each in effects for sentence in _costs(each))
    yield Step(title, [headroom, *costs], _HEADINGS, [_cells(each) for each in effects])
    if limits:
        yield Step("Position limits", [], _LIMIT_HEADINGS, [_limit_cells(each) for each in limits])


def _limit_cells(effect: LimitEffect) -> list[str]:
    figures = [quantity(each, effect.unit) for each in (effect.previous_position, effect.position, effect.limit)]
    return [holder_words(effect), TEST_WORDS[effect.test], *figures, grouped(effect.headroom_lots), effect.state]


def _costs(effect: Effect) -> Iterator[str]:
    who = effect.client or effect.tm or effect.cm
    if effect.headroom_cost and Decimal(effect.headroom_cost) > 0:
        yield f"It is not free for {who}: using it all adds {in_crore(effect.headroom_cost)}, within the same slab."
    if Decimal(effect.next_lot_cost) > 0:
        yield f"After this order, one more lot adds {in_crore(effect.next_lot_cost)} to the charge of {who}."


def _cells(effect: Effect) -> list[str]:
    is_covered = effect.treatment != "not_covered"
    return [
        LEVEL_WORDS[effect.level],
        label_of(effect.key),
        f"{percent(effect.previous_share, 2)} to {percent(effect.share, 2)}",
        f"{effect.previous_slab} to {effect.slab}",
        *(rupees(amount) if is_covered else "" for amount in (effect.previous_amount, effect.amount)),
        "no higher slab" if effect.headroom_lots is None else grouped(effect.headroom_lots),
        rupees(effect.headroom_value) if effect.headroom_value else "",
        "over the limit" if effect.breach else TREATMENT_WORDS[effect.treatment],
    ]
