"""A what-if for people: the verdict first."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

import click

from slabwatch.cli.printing.output import print_each, print_headline, print_table
from slabwatch.desk.limits.workings import TEST_WORDS, holder_words
from slabwatch.desk.standing import LEVEL_WORDS, TREATMENT_WORDS
from slabwatch.desk.what_if.basket import Basket
from slabwatch.desk.what_if.effect import Effect
from slabwatch.desk.what_if.limits import LimitEffect
from slabwatch.desk.what_if.trial import WhatIf
from slabwatch.desk.words import percent, quantity
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.numbers import counted, grouped, in_crore, rupees

_HEADINGS = ["Level", "Code", ">Share", ">Slab", ">Now (Rs)", ">After (Rs)", ">Headroom (lots)", ">Worth (Rs)", "Note"]
_LIMIT_HEADINGS = ["Holder", "Test", ">Now", ">After", ">Limit", ">Headroom (lots)", "State after"]
_ORDER_HEADINGS = ["Client", "Order", ">Slab", ">Client's charge (Rs)", ">Member's slab", ">Block after (Rs)"]


def print_what_if(answer: WhatIf, age: str) -> None:
    print_headline(answer.verdict, age, bold=True)
    title = f"If {answer.client} {answer.side}s {counted(answer.lots, 'lot')} of {answer.contract}"
    print_table(f"{title} ({answer.date}, {answer.rulebook})", _HEADINGS, map(_cells, [answer, *answer.members]))
    click.echo(f"\nHeadroom is the most that it can {answer.side}, from its present position, without a higher slab.")
    for effect in (answer, *answer.members):
        for sentence in _costs(effect):
            click.echo(sentence)
    if answer.eligible != answer.previously_eligible:
        click.echo(f"{answer.commodity} would {'become' if answer.eligible else 'stop being'} eligible.")
    if answer.limits:
        print_table("Position limits", _LIMIT_HEADINGS, map(_limit_cells, answer.limits))
        click.echo(f"\n{_which_is_first(answer)}")
    _print_doubts([*answer.provisional, *answer.block_provisional], answer.notes)


def print_basket(basket: Basket, age: str) -> None:
    print_headline(basket.verdict, age, bold=True)
    first = basket.orders[0]
    title = f"Each order on top of those above it ({first.date}, {first.rulebook})"
    print_table(title, _ORDER_HEADINGS, map(_order_cells, basket.orders))
    _print_doubts(basket.provisional, dict.fromkeys(note for each in basket.orders for note in each.notes))


def _print_doubts(provisional: Iterable[str], notes: Iterable[str]) -> None:
    print_each("Provisional", provisional)
    print_each("Note", notes)


def _which_is_first(answer: WhatIf) -> str:
    nearest = answer.limits[0]
    whose = f"the {TEST_WORDS[nearest.test]} limit of {holder_words(nearest)}"
    limit = f"{counted(nearest.headroom_lots, 'lot')} within {whose}"
    if answer.first == "limit":
        return f"A limit comes first: it can {answer.side} {limit}."
    lots = min(each.headroom_lots for each in (answer, *answer.members) if each.headroom_lots is not None)
    return f"A higher slab comes first: it can {answer.side} {counted(lots, 'lot')} before that, and {limit}."


def _limit_cells(effect: LimitEffect) -> list[object]:
    figures = [quantity(each, effect.unit) for each in (effect.previous_position, effect.position, effect.limit)]
    return [holder_words(effect), TEST_WORDS[effect.test], *figures, grouped(effect.headroom_lots), effect.state]


def _costs(effect: Effect) -> Iterator[str]:
    who = effect.client or effect.tm or effect.cm
    if effect.headroom_cost and Decimal(effect.headroom_cost) > 0:
        yield f"It is not free for {who}: using it all adds {in_crore(effect.headroom_cost)}, within the same slab."
    if Decimal(effect.next_lot_cost) > 0:
        yield f"After this order, one more lot adds {in_crore(effect.next_lot_cost)} to the charge of {who}."


def _order_cells(answer: WhatIf) -> list[object]:
    return [
        label_of(answer.key),
        f"{answer.side} {grouped(answer.lots)} {answer.contract}",
        f"{answer.previous_slab} to {answer.slab}",
        "not covered" if answer.treatment == "not_covered" else rupees(answer.amount),
        ", ".join(f"{each.previous_slab} to {each.slab}" for each in answer.members),
        answer.block and rupees(answer.block),
    ]


def _cells(effect: Effect) -> list[object]:
    amounts = [
        None if effect.treatment == "not_covered" else rupees(a) for a in (effect.previous_amount, effect.amount)
    ]
    return [
        LEVEL_WORDS[effect.level],
        label_of(effect.key),
        f"{percent(effect.previous_share, 2)} to {percent(effect.share, 2)}",
        f"{effect.previous_slab} to {effect.slab}",
        *amounts,
        "no higher slab" if effect.headroom_lots is None else grouped(effect.headroom_lots),
        effect.headroom_value and rupees(effect.headroom_value),
        ", ".join(filter(None, [TREATMENT_WORDS[effect.treatment], "over the limit" * effect.breach])),
    ]
