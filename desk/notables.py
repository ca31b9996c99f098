"""What somebody should be told of: a member's or a client's shortfall, a slab above the last close's, and a breach."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from slabwatch.desk.calls import Call
from slabwatch.desk.funds import funds_of
from slabwatch.desk.questions import Questions
from slabwatch.desk.scope import EVERYONE
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.standing import LEVEL_WORDS
from slabwatch.desk.words import holder_words, percent, quantity, test_words
from slabwatch.schemas.entities import codes_of, entity_key, label_of, level_of
from slabwatch.schemas.numbers import in_crore
from slabwatch.schemas.position_limits import LimitUse


class Notable(Struct, frozen=True):
    """`subject` is the same for as long as it is the same news, and a greater `rank` makes it news again.

    It has no `cm` if it is of a group, which may span members.
    """

    kind: Literal["shortfall", "slab", "limit"]
    date: dt.date
    subject: str
    cm: str | None
    tm: str | None
    text: str
    rank: int = 1


async def notables_of(asked: Questions) -> list[Notable]:
    overview, date = asked.overview, asked.overview.date
    if date is None:
        return []
    peaks = [peak.highest for peak in (await asked.peaks(None, None)).peaks]
    standing = [use for each in overview.commodities.values() for use in each.limits if use.breach]
    breaches = {_subject_of(use): _breach(date, use) for use in (*standing, *peaks)}
    calls = [_call(row) for row in (await asked.calls(None)).rows if row.state in ("due", "overdue")]
    return [*_shortfalls(overview, date), *calls, *_higher_slabs(overview, date), *breaches.values()]


def _shortfalls(overview: Overview, date: dt.date) -> Iterator[Notable]:
    for each in funds_of(overview, EVERYONE):
        if each.date and each.shortfall and Decimal(each.shortfall):
            text = (
                f"{each.cm} is short by {in_crore(each.shortfall)} on {each.applies_to}: {in_crore(each.block)} is "
                f"blocked, against {in_crore(each.collateral or '0')} of collateral."
            )
            yield Notable("shortfall", each.date, f"final {each.cm}", each.cm, None, text)
        if overview.is_open and each.live_shortfall and Decimal(each.live_shortfall):
            text = (
                f"{each.cm} would be short by {in_crore(each.live_shortfall)} tonight: a close now would block "
                f"{in_crore(each.live_block)}, against {in_crore(each.live_collateral or '0')} of collateral."
            )
            yield Notable("shortfall", date, f"live {each.cm}", each.cm, None, text)


def _call(call: Call) -> Notable:
    key, short = entity_key(call.cm, call.tm, call.client), in_crore(call.shortfall or "0")
    text = f"Client {label_of(key)} is short by {short} of its margin of {in_crore(call.amount)}."
    if call.penalty:
        text += f" It was due by {call.collect_by}, and the penalty is about {in_crore(call.penalty)}."
    else:
        text += f" Collect it by {call.collect_by}."
    return Notable("shortfall", call.date, f"{call.state} {key}", call.cm, call.tm, text)


def _higher_slabs(overview: Overview, date: dt.date) -> Iterator[Notable]:
    before = overview.final if overview.is_open else overview.final_before
    charges = before.charges if before else []
    slabs = {(each.commodity, entity_key(each.cm, each.tm, each.client)): each.slab for each in charges}
    for commodity, key in overview.amounts:
        row, (cm, tm, _) = overview.commodities[commodity].exposures[key], codes_of(key)
        if row.slab > slabs.get((commodity, key), 0):
            text = (
                f"In {commodity}, {LEVEL_WORDS[level_of(key)]} {label_of(key)} is in slab {row.slab}, with "
                f"{percent(row.share, 2)} and a charge of {in_crore(row.amount)}."
            )
            yield Notable("slab", date, f"{commodity} {key}", cm, tm, text, row.slab)


def _breach(date: dt.date, use: LimitUse) -> Notable:
    text = (
        f"In {test_words(use)}, {holder_words(use)} went over its limit: {quantity(use.position, use.unit)} against "
        f"{quantity(use.limit, use.unit)}."
    )
    return Notable("limit", date, _subject_of(use), use.cm, use.tm, text)


def _subject_of(use: LimitUse) -> str:
    return f"{use.commodity} {use.test} {use.level} {use.holder}"
