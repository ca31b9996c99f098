"""A ladder of slabs in the watch list's whole numbers. A grade changes at each bound, and at each warning before it."""

from slabwatch.engine.live.watchlist import Base, Line, Scale
from slabwatch.engine.market.series import UNIT_PLACES
from slabwatch.margin.slabs import Ladder
from slabwatch.margin.terms import Terms
from slabwatch.schemas.numbers import scaled


def scale_of(ladder: Ladder, per: int) -> Scale:
    """Holders are listed from half of the first bound."""
    lines = [Line(per * top, bottom) for top, bottom in [mark.as_integer_ratio() for mark in ladder.marks]]
    top, bottom = ladder.bounds[0].as_integer_ratio()
    return Scale(lines, Line(per * top, 2 * bottom), per)


def base_of(terms: Terms, tm: str | None) -> Base | None:
    """Of a client, or of trading member `tm`. None where it would be a position limit, and there is none."""
    if not terms.measure.against_limit:
        return Base(fixed=0, per_oi=1)
    limit = terms.position_limit(tm)
    return Base(fixed=max(scaled(limit, UNIT_PLACES), 1), per_oi=0) if limit else None
