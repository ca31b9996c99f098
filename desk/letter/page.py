"""A client's charge as one page that it can read: what, why, under which circular, and the lots to cut."""

import datetime as dt
import functools
from decimal import Decimal
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from slabwatch.desk.amounts import is_short, total_of
from slabwatch.desk.calls import Call, call_of
from slabwatch.desk.explain.explanation import explain
from slabwatch.desk.explain.narrative import why_eligible
from slabwatch.desk.reduce.reduction import alone_steps, plan_step, reduction
from slabwatch.desk.source.overview import Overview, Status
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Treatment
from slabwatch.desk.top.ranker import Ranker
from slabwatch.desk.words import at_a_glance, percent
from slabwatch.margin.blocks import client_amounts
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import in_crore, rupees

_WHY_NOT: dict[Treatment, str] = {
    "chargeable": "is not charged, as your position is within the slab that pays nothing",
    "not_eligible": "is not charged, as its market is below the size at which charges start",
    "not_covered": "is not covered by these rules, so this page has no figure for it",
    "hedge_code": "is not charged, as you have a hedge code in it",
    "level_not_charged": "is not charged to clients",
}


async def letter(source: FigureReader, ranker: Ranker, overview: Overview, key: str, only: str | None = None) -> str:
    """HTML that loads nothing, and names nobody but this client and its own members."""
    if level_of(key) != "client":
        raise UsageError("A letter is for one client. Give --client.")
    explanation = await explain(source, ranker, overview, key, only)
    cuts = await reduction(source, overview, key, 0, only)
    charged = [each for each in explanation.commodities if Decimal(each.amount)]
    others = (each for each in explanation.commodities if each not in charged and not each.standing.unknown)
    return _template().render(
        it=explanation,
        only=only,
        charged=charged,
        call=_call_words(await _call(source, overview, key, explanation.date), explanation.status, only),
        cuts={each.commodity: [plan_step(each), *alone_steps(each, by_client=False)] for each in cuts.commodities},
        not_charged=[f"{each.commodity} {_WHY_NOT[each.standing.treatment]}." for each in others],
    )


async def _call(source: FigureReader, overview: Overview, key: str, date: dt.date) -> Call:
    """Over all commodities, whichever the letter is about."""
    amount = total_of(amount for (_, entity), amount in overview.amounts.items() if entity == key)
    if overview.final and overview.status == "final":
        amount = client_amounts(overview.final).get(key, amount)
    return call_of(overview, date, key, amount, (await source.client_collateral([key], date)).get(key, []))


def _call_words(call: Call, status: Status, only: str | None) -> str:
    if not Decimal(call.amount):
        return ""
    margin = f"your margin in all commodities, Rs {rupees(call.amount)}" if only else "it"
    if call.collateral is None or call.shortfall is None:
        words = f"must have enough with us to cover {margin}{',' if only else ''} by {call.collect_by}."
    elif is_short([call.shortfall]):
        words = (
            f"have Rs {rupees(call.collateral)} with us for {margin}, and are short by Rs {rupees(call.shortfall)}. "
            f"That is due by {call.collect_by}, after which a penalty may apply."
        )
    else:
        words = f"have Rs {rupees(call.collateral)} with us, which covers {margin}. Nothing more is due."
    return f"You {words}" if status == "final" else f"If the day closes like this, you {words}"


@functools.cache
def _template() -> Template:
    loader = FileSystemLoader(Path(__file__).with_name("static"))
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    environment.filters |= {each.__name__: each for each in (at_a_glance, in_crore, percent, why_eligible)}
    return environment.get_template("letter.html")
