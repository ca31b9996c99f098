"""Several orders, each on top of those before it."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.amounts import ChangedBlock
from slabwatch.desk.limits.book import groups_on
from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.desk.source.lookup import ClientDirectory, entity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.what_if.effect import Effect
from slabwatch.desk.what_if.limit_effects import LimitEffect
from slabwatch.desk.what_if.scenario import OrderRow
from slabwatch.desk.what_if.trial import Earlier, WhatIf, what_if
from slabwatch.desk.what_if.verdict import block_in_words, higher_slabs, short_client, verdict_of
from slabwatch.desk.words import Step
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import grouped, rupees

_HEADINGS = ["Client", "Order", ">Slab", ">Client's charge (Rs)", ">Member's slab", ">Block after (Rs)"]


class Basket(Struct, frozen=True):
    """All but `orders` compare the state after all of them with that before any. `breaches` begin or grow."""

    verdict: str
    steps: list[Step]
    blocks: list[ChangedBlock]
    higher_slabs: list[str]
    orders: list[WhatIf]
    provisional: list[str]
    breaches: list[LimitEffect]
    stale: bool


async def what_if_all(
    source: FigureReader, overview: Overview, rows: Sequence[OrderRow], scope: Scope = EVERYONE
) -> Basket:
    groups = await groups_on(source, overview.date, scope) if overview.date else {}
    earlier, directory, answers = Earlier(groups), ClientDirectory(source), []
    for place, cm, tm, client, supposition in rows:
        try:
            if client is None:
                raise SlabwatchError("It names no client. Add a Client column, or give --client.")
            under = scope.narrowed(cm, tm)
            account = await entity_named(source, overview, under.cm, under.tm, client, directory)
            answers.append(await what_if(source, overview, account, supposition, scope, earlier))
        except SlabwatchError as error:
            error.args = (f"{place}: {error}",)
            raise
    blocks, slabs = _blocks(answers), _higher_slabs(answers)
    provisional = sorted({reason for each in answers for reason in (*each.provisional, *each.block_provisional)})
    breaches, amounts = _breaches(answers), [block_in_words(each) for each in blocks]
    amounts += [
        words for each in last_of_each_client(answers) for words in short_client(each.client, each.client_shortfall)
    ]
    verdict = verdict_of([*(each.breach_words for each in breaches), *amounts], slabs, bool(provisional))
    title = f"Each order on top of those above it ({answers[0].date}, {answers[0].rulebook})"
    return Basket(
        verdict,
        [Step(title, [], _HEADINGS, list(map(_cells, answers)))],
        blocks,
        slabs,
        answers,
        provisional,
        breaches,
        overview.is_stale,
    )


def last_of_each_client(answers: Sequence[WhatIf]) -> list[WhatIf]:
    return list({each.key: each for each in answers}.values())


def _cells(answer: WhatIf) -> list[str]:
    return [
        label_of(answer.key),
        f"{answer.side} {grouped(answer.lots)} {answer.contract}",
        f"{answer.previous_slab} to {answer.slab}",
        "not covered" if answer.treatment == "not_covered" else rupees(answer.amount),
        ", ".join(f"{each.previous_slab} to {each.slab}" for each in answer.members),
        rupees(answer.block) if answer.block else "",
    ]


def _blocks(answers: Sequence[WhatIf]) -> list[ChangedBlock]:
    first = {each.cm: each.previous_block for each in reversed(answers)}
    last = {each.cm: each for each in answers}
    return [
        ChangedBlock(cm, each.block, each.collateral, each.shortfall, previous)
        for cm, each in sorted(last.items())
        if each.block is not None and (previous := first[cm]) is not None
    ]


def _breaches(answers: Sequence[WhatIf]) -> list[LimitEffect]:
    overall: dict[tuple[str, ...], LimitEffect] = {}
    for effect in (effect for answer in answers for effect in answer.limits):
        subject = effect.commodity, effect.test, effect.level, effect.holder
        overall[subject] = structs.replace(effect, previous_position=overall.get(subject, effect).previous_position)
    grown = [each for each in overall.values() if Decimal(each.position) > Decimal(each.previous_position)]
    return [structs.replace(each, is_worse=True) for each in grown if each.breach]


def _higher_slabs(answers: Sequence[WhatIf]) -> list[str]:
    overall: dict[tuple[str, str], Effect] = {}
    for answer in answers:
        for effect in (answer, *answer.members):
            subject = answer.commodity, effect.key
            overall[subject] = structs.replace(effect, previous_slab=overall.get(subject, effect).previous_slab)
    return [words for (commodity, _), effect in overall.items() for words in higher_slabs([effect], commodity)]
