"""A client's charge as one page that it can read: what, why, under which circular, and the lots to cut."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from html import escape
from importlib.resources import files

from slabwatch.desk.explain.explanation import Explained, Explanation, explain
from slabwatch.desk.explain.narrative import why_eligible
from slabwatch.desk.reduce.reduction import CommodityCuts, Reduction, reduction
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.standing import Treatment
from slabwatch.desk.top.ranking import Ranker
from slabwatch.desk.words import at_a_glance, percent
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import grouped, in_crore

_STYLE = (files(__package__) / "static" / "letter.css").read_text(encoding="utf-8")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_WHAT_IT_IS = (
    "Concentration margin is blocked, over and above other margins, on a position that is large for its market. It is "
    "not a fee: it is worked out afresh at each close, and is released as the position comes down."
)
_CUTS = (
    "Any one line with a number is enough. The last column allows for the market's open interest falling by each lot "
    "that you close, and is the safer figure. Both move with prices and with the market."
)
_OURS = "This is our calculation from the circular. The clearing corporation's own statement is what stands."
_WHY_NOT: dict[Treatment, str] = {
    "chargeable": "is not charged, as your position is within the slab that pays nothing",
    "not_eligible": "is not charged, as its market is below the size at which charges start",
    "not_covered": "is not covered by these rules, so this page has no figure for it",
    "hedge_code": "is not charged, as you have a hedge code in it",
    "level_not_charged": "is not charged to clients",
}
_CUT_HEADINGS = ("To pay nothing, close", ">You hold (lots)", ">Lots to close", ">If the market shrinks too")


async def letter(source: FigureReader, ranker: Ranker, overview: Overview, key: str, only: str | None = None) -> str:
    """HTML that loads nothing, and names nobody but this client and its own members."""
    if level_of(key) != "client":
        raise UsageError("A letter is for one client. Give --client.")
    explanation = await explain(source, ranker, overview, key, only)
    return _page(explanation, await reduction(source, overview, key, 0, only), only)


def _page(explanation: Explanation, cuts: Reduction, only: str | None) -> str:
    title, by_commodity = f"Concentration margin of {explanation.client}", {c.commodity: c for c in cuts.commodities}
    charged = [each for each in explanation.commodities if Decimal(each.amount)]
    body = [
        _tag("h1", title),
        *_opening(explanation, only),
        *(f"<section>{''.join(_charged(each, by_commodity.get(each.commodity)))}</section>" for each in charged),
        *([_tag("p", _CUTS, "about")] if charged else []),
        *_not_charged([each for each in explanation.commodities if each not in charged]),
        f"<footer>{_tag('p', _WHAT_IT_IS)}{_tag('p', _OURS)}</footer>",
    ]
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width">{_tag("title", title)}<style>{_STYLE}</style>'
    )
    return "\n".join(["<!doctype html>", f'<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def _opening(explanation: Explanation, only: str | None) -> Iterator[str]:
    members = f"Trading member {explanation.tm}, clearing member {explanation.cm}."
    circular = f"Circular {explanation.circular} ({explanation.rulebook})" if explanation.circular else ""
    yield _tag("p", f"{members} {circular or f'Rules {explanation.rulebook}'}.", "about")
    yield _tag("p", f"Your margin{f' in {only}' * bool(only)}: {explanation.total_words}", "total")
    if explanation.status == "final":
        yield _tag("p", f"It is from the close of {explanation.date}, and is blocked on {explanation.applies_to}.")
    else:
        live = f"This is a live figure for {explanation.date}, and not final."
        yield _tag("p", f"{live} The close decides what is blocked on {explanation.applies_to}.")
    if explanation.with_devolvement is not None and explanation.with_devolvement != explanation.amount:
        devolved = f"If those in the money become futures, it will be {in_crore(explanation.with_devolvement)}"
        yield _tag("p", f"Options expire today. {devolved}. The lots to close do not allow for that.", "doubt")
    if explanation.stale:
        yield _tag("p", "An earlier day has been corrected since, so this figure may change.", "doubt")
    for reason in explanation.provisional:
        yield _tag("p", f"Provisional: {reason}.", "doubt")


def _charged(each: Explained, cuts: CommodityCuts | None) -> Iterator[str]:
    workings, (positions, *_, slabs) = each.workings, each.steps
    base = "the position limit" if workings.base_is == "position_limit" else "the market's open interest (OI)"
    size, whole = (at_a_glance(figure, workings.unit) for figure in (workings.open_interest, workings.base))
    yield _tag("h2", f"{each.commodity}: {in_crore(each.amount)}")
    yield _tag(
        "p",
        f"Your position counts as {size} ({workings.side}). That is {percent(workings.share, 2)} of {base}, {whole}. "
        f"Up to {percent(each.standing.bounds[0])} pays nothing, and you are in slab {each.standing.slab}. "
        f"{why_eligible(each.eligibility)}",
    )
    yield _table(positions.headings, positions.rows)
    yield _tag("p", " ".join([*positions.text, *each.notes]), "about")
    yield _table(slabs.headings, slabs.rows)
    if cuts:
        yield _table(
            _CUT_HEADINGS, ([f"{c.side} {c.contract}", grouped(c.held), *c.lots_words] for c in cuts.contracts)
        )
        if all(cut.lots is None for cut in cuts.contracts):
            yield _tag("p", "No one contract is enough, so it would take several together.")


def _not_charged(commodities: Sequence[Explained]) -> Iterator[str]:
    reasons = [
        f"{each.commodity} {_WHY_NOT[each.standing.treatment]}." for each in commodities if not each.standing.unknown
    ]
    if reasons:
        yield _tag("p", " ".join(reasons))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    styles = ["figure" * heading.startswith(">") for heading in headings]

    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_tag(tag, cell, style) for cell, style in zip(cells, styles, strict=True))}</tr>"

    head = line("th", (heading.removeprefix(">") for heading in headings))
    return f"<table><thead>{head}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


def _tag(name: str, text: str, style: str = "") -> str:
    """All text passes through here, and is escaped."""
    attribute = f' class="{style}"' * bool(style)
    return f"<{name}{attribute}>{escape(text)}</{name}>"
