"""A client's charge as one page that it can read: what, why, under which circular, and the lots to cut."""

import functools
from decimal import Decimal
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from slabwatch.desk.explain.explanation import explain
from slabwatch.desk.explain.narrative import why_eligible
from slabwatch.desk.reduce.reduction import reduction
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Treatment
from slabwatch.desk.top.ranker import Ranker
from slabwatch.desk.words import at_a_glance, percent
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import in_crore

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
        cuts={each.commodity: step for each, step in zip(cuts.commodities, cuts.steps, strict=True)},
        not_charged=[f"{each.commodity} {_WHY_NOT[each.standing.treatment]}." for each in others],
    )


@functools.cache
def _template() -> Template:
    loader = FileSystemLoader(Path(__file__).with_name("static"))
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    environment.filters |= {each.__name__: each for each in (at_a_glance, in_crore, percent, why_eligible)}
    return environment.get_template("letter.html")
