"""A breakdown told step by step, as the circulars' examples tell it. The terminal and the page show the same steps."""

from collections.abc import Iterator
from decimal import Decimal

from slabwatch.desk.explain.breakdown import Breakdown, Line
from slabwatch.desk.explain.shares import Sharing
from slabwatch.desk.standing import Standing
from slabwatch.desk.words import Step, at_a_glance, percent, quantity, to_the_paisa
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import counted, grouped, in_crore, rupees
from slabwatch.schemas.outputs import Eligibility, EligibilityTest, SlabPart

_SHARES_SHOWN = 20
_TESTS = {"threshold": "Threshold", "launch_minimum": "First year's minimum", "exchange_share": "Share of the exchange"}
_BECAUSE = {
    "threshold": "Eligible: market OI is above the threshold.",
    "exchange_share": "Eligible: its OI value is above the set share of the exchange's.",
    "position_limit": "Always eligible: the slabs are of the position limit.",
    "below": "Not eligible: market OI is not above what the rules require.",
    "not_covered": "Not covered: this version of the rules has no line for it. That is not the same as Nil.",
}
_NO_CHARGE = {
    "not_eligible": "Nothing is charged while the commodity is not eligible.",
    "not_covered": "Not covered: the rules give no slabs or limit for it. That is not the same as Nil.",
    "hedge_code": "A hedge code has no slab and no charge of its own.",
    "level_not_charged": "The rules charge nothing at this level.",
}


def narrate(breakdown: Breakdown, terms: Terms, clients: list[Standing]) -> list[Step]:
    """`clients` are a member's largest."""
    steps = [_positions(breakdown, terms), _netting(breakdown, terms, clients), _base(breakdown, terms)]
    return [*steps, _eligibility(breakdown), _slabs(breakdown, terms)]


def sharing_step(sharing: Sharing) -> Step:
    """Every trading member, and the largest clients."""
    rows = [
        [
            label_of(entity_key(s.cm, s.tm, s.client)),
            quantity(s.open_interest, sharing.unit),
            percent(s.fraction, 2),
            rupees(s.amount),
        ]
        for s in (*sharing.trading_members, *sharing.clients[:_SHARES_SHOWN])
    ]
    text = [sharing.note, "The trading members add up to the amount, and so do the clients."]
    if more := len(sharing.clients[_SHARES_SHOWN:]):
        text.append(f"Not shown: {counted(more, 'smaller client')}. The CSV and the JSON have them all.")
    return Step("Who causes it", text, ["Code", f">OI ({sharing.side})", ">Part", ">Share of the amount (Rs)"], rows)


def why_eligible(eligibility: Eligibility) -> str:
    return _BECAUSE[eligibility.because]


def _positions(breakdown: Breakdown, terms: Terms) -> Step:
    headings = ["Contract", ">Lots", f">Quantity ({terms.unit})", ">Price", ">Value (Rs)"]
    if breakdown.standing.level != "client":
        sides = (("Long", breakdown.long_side), ("Short", breakdown.short_side))
        rows = [[side, *_cells(line)] for side, lines in sides for line in lines]
        return Step("Positions", [] if rows else ["Its clients hold no futures."], ["Side", *headings], rows)
    text = [] if breakdown.positions else ["It holds nothing."]
    if not all(line.counted or line.expires_today for line in breakdown.positions):
        text.append(f"Lines marked * do not count: only {terms.measure.counted} do.")
    if any(line.expires_today for line in breakdown.positions):
        text.append("What expires today counts nowhere, but an option in the money devolves into a future that does.")
    if any(line.contract.endswith((" CE", " PE")) for line in breakdown.positions):
        text.append("An option is valued at its underlying's price.")
    return Step("Positions", text, headings, [_cells(line) for line in breakdown.positions])


def _cells(line: Line) -> list[str]:
    price = "none" if line.price is None else grouped(line.price)
    label = line.contract + (" (expires today)" if line.expires_today else "" if line.counted else " *")
    return [label, grouped(line.lots), grouped(line.quantity), price, rupees(to_the_paisa(line.value))]


def _netting(breakdown: Breakdown, terms: Terms, clients: list[Standing]) -> Step:
    workings = breakdown.workings
    long, short, size = (quantity(x, workings.unit) for x in (workings.long, workings.short, workings.open_interest))
    text = [_netting_rule(breakdown, terms), f"Long {long}, short {short}: its OI is {size} ({workings.side})."]
    if breakdown.standing.level == "client":
        return Step("Netting", text)
    if not terms.readings.hedgers_in_member_oi:
        text.append("Hedge codes are left out.")
    rows = [[label_of(c.key), c.side, quantity(c.open_interest, c.unit), rupees(c.amount)] for c in clients]
    return Step("Netting", text, ["Largest clients", "Side", ">OI", ">Own amount (Rs)"], rows)


def _netting_rule(breakdown: Breakdown, terms: Terms) -> str:
    if breakdown.standing.level != "client":
        if terms.measure.nets_clients:
            return "Each client is netted, the long ones and the short ones are added up, and the larger sum counts."
        return "All long and all short positions are added up, with no netting, and the larger sum counts."
    return terms.measure.client_netting.words


def _base(breakdown: Breakdown, terms: Terms) -> Step:
    workings, against_limit = breakdown.workings, terms.measure.against_limit
    title = "Position limit" if against_limit else "Market OI"
    if not Decimal(workings.base):
        missing = "The rules give no limit here." if against_limit else "There is no market OI to take a share of."
        return Step(title, [missing])
    size, base = quantity(workings.open_interest, workings.unit), quantity(workings.base, workings.unit)
    text = [f"{size} is {percent(workings.share)} of {'the limit' if against_limit else 'market OI'}, {base}."]
    if breakdown.standing.breach:
        text.append("The position limit is breached.")
    headings = ["Contract", ">OI (lots)", f">Quantity ({terms.unit})", ">Price", ">Value (Rs)"]
    return Step(title, text, headings, [_cells(line) for line in breakdown.market])


def _eligibility(breakdown: Breakdown) -> Step:
    eligibility = breakdown.eligibility
    if breakdown.standing.unknown and eligibility.because == "below":
        return Step("Eligibility", ["Unknown, until there is a price and a market OI."])
    headings = ["Test", ">Market OI", ">Must exceed", "Passed"]
    return Step("Eligibility", [why_eligible(eligibility)], headings, [_test(test) for test in eligibility.tests])


def _test(test: EligibilityTest) -> list[str]:
    figures = [quantity(figure, test.unit) for figure in (test.figure, test.must_exceed)]
    return [_TESTS[test.name], *figures, "yes" if test.passed else "no"]


def _slabs(breakdown: Breakdown, terms: Terms) -> Step:
    standing, workings = breakdown.standing, breakdown.workings
    text = [_valuation(breakdown, terms)] if workings.slabs and workings.price_per_unit else []
    if workings.slabs and terms.readings.slabs == "flat":
        text.append("All of the OI pays the highest rate reached.")
    if standing.unknown:
        text.append("Its slab and amount are unknown. That is not the same as Nil.")
    elif standing.treatment != "chargeable":
        text.append(_NO_CHARGE[standing.treatment])
    elif standing.slab:
        text.append(f"Slab {standing.slab}. The amount, rounded once to the paisa, is Rs {rupees(standing.amount)}.")
    else:
        text.append("Slab 0, which is Nil.")
    text += _headroom(standing)
    amount = ">Amount (Rs)" if standing.treatment == "chargeable" else ">If eligible (Rs)"
    in_rupees = workings.unit == "INR"
    open_interest = [] if in_rupees else [f">OI ({workings.unit})"]
    headings = [">Slab", "Share", *open_interest, ">Value (Rs)", ">Rate", amount]
    return Step("Slabs", text, headings, [_slab_cells(part, in_rupees) for part in workings.slabs])


def _headroom(standing: Standing) -> Iterator[str]:
    if standing.limit_words:
        yield f"A position limit comes before any higher slab: it is {standing.limit_words}."
    if standing.headroom is not None and standing.next_bound is not None:
        room, bound = at_a_glance(standing.headroom, standing.unit), percent(standing.next_bound)
        yield f"It can add {room} before slab {standing.slab + 1}, which starts above {bound}."
    if standing.headroom_lots is not None and standing.headroom_value is not None:
        worth = "" if standing.unit == "INR" else f", worth {in_crore(standing.headroom_value)}"
        yield f"That is {counted(standing.headroom_lots, 'lot')} of {standing.headroom_contract}{worth}."
    if standing.slab and standing.next_lot_cost and Decimal(standing.next_lot_cost):
        cost = in_crore(standing.next_lot_cost)
        yield f"More is not free, even in this slab: the next lot of {standing.headroom_contract} adds about {cost}."


def _valuation(breakdown: Breakdown, terms: Terms) -> str:
    price = f"Rs {grouped(breakdown.workings.price_per_unit or 0)} per {terms.unit}"
    if terms.measure.price == "side_average":
        return f"Each slab is spread over the side's contracts by quantity, at their own prices: on average {price}."
    return f"It is valued at the highest price among the commodity's futures, {price}."


def _slab_cells(part: SlabPart, in_rupees: bool) -> list[str]:
    above = percent(part.above_share)
    span = f"above {above}" if part.up_to_share is None else f"{above} to {percent(part.up_to_share)}"
    value, amount = rupees(to_the_paisa(part.value)), rupees(to_the_paisa(part.amount))
    open_interest = [] if in_rupees else [grouped(part.open_interest)]
    return [str(part.slab), span, *open_interest, value, percent(part.rate), amount]
