"""Whether a commodity is charged at all: its threshold, and its share of the exchange."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from slabwatch.margin.terms import DayRules, Terms
from slabwatch.margin.valuation import open_interest_of
from slabwatch.schemas.market import Doubt, Market, OpenInterest
from slabwatch.schemas.numbers import ZERO, exact, plain
from slabwatch.schemas.outputs import Eligibility, EligibilityTest


@exact
def eligibility(terms: Terms, own: OpenInterest, elsewhere: OpenInterest) -> Eligibility:
    """`elsewhere` is the market OI of all the exchange's other commodities."""
    if terms.rule is None:
        return Eligibility(False, "not_covered", [])
    if terms.measure.against_limit:
        return Eligibility(True, "position_limit", [])
    tests = _threshold_tests(terms, own)
    above_threshold = bool(tests) and all(test.passed for test in tests)
    above_share = False
    if terms.exchange_share_percent is not None:
        figure, total = _against_exchange(terms, own, elsewhere)
        bar = total * terms.exchange_share_percent / 100
        above_share = figure > bar
        tests.append(EligibilityTest("exchange_share", plain(figure), plain(bar), "INR", above_share))
    if above_threshold:
        return Eligibility(True, "threshold", tests)
    return Eligibility(above_share, "exchange_share" if above_share else "below", tests)


def eligibility_of_all(rules: DayRules, open_interests: Mapping[str, OpenInterest]) -> dict[str, Eligibility]:
    """`open_interests` has every commodity of the exchange."""
    exchange = combined(open_interests.values())
    return {
        name: eligibility(rules.terms(name), own, combined([exchange], own)) for name, own in open_interests.items()
    }


@exact
def provisional(terms: Terms, market: Market, elsewhere: OpenInterest) -> list[str]:
    """The reasons to doubt a commodity's figures: its own, and others' where those decide whether it is eligible."""
    if (doubt := elsewhere.doubt) is None:
        return market.doubts
    own, earlier = (
        open_interest_of(market),
        combined([elsewhere, OpenInterest(ZERO, doubt.futures_value, doubt.options_value)]),
    )
    is_decided_by_it = eligibility(terms, own, elsewhere).eligible != eligibility(terms, own, earlier).eligible
    return [*market.doubts, *doubt.reasons] if is_decided_by_it else market.doubts


@exact
def doubt_between(quoted: OpenInterest, earlier: OpenInterest, reasons: list[str]) -> Doubt:
    futures, options = earlier.futures_value - quoted.futures_value, earlier.options_value - quoted.options_value
    return Doubt(reasons, Decimal(plain(futures)), Decimal(plain(options)))


@exact
def combined(parts: Iterable[OpenInterest], less: OpenInterest | None = None) -> OpenInterest:
    """Several commodities' OI together. Their quantities are in different units, so only the values are kept."""
    futures = options = ZERO
    doubts = []
    for sign, part in [*[(1, part) for part in parts], *([(-1, less)] if less else [])]:
        futures, options = futures + sign * part.futures_value, options + sign * part.options_value
        if part.doubt:
            doubts.append((sign, part.doubt))
    return OpenInterest(ZERO, Decimal(plain(futures)), Decimal(plain(options)), _net_doubt(doubts) if doubts else None)


def _net_doubt(signed: list[tuple[int, Doubt]]) -> Doubt | None:
    gone = {reason for sign, doubt in signed if sign < 0 for reason in doubt.reasons}
    reasons = sorted(reason for _, doubt in signed for reason in doubt.reasons if reason not in gone)
    futures = sum((sign * doubt.futures_value for sign, doubt in signed), ZERO)
    options = sum((sign * doubt.options_value for sign, doubt in signed), ZERO)
    return Doubt(reasons, Decimal(plain(futures)), Decimal(plain(options))) if reasons else None


def _threshold_tests(terms: Terms, own: OpenInterest) -> list[EligibilityTest]:
    if terms.threshold is None:
        return []
    figure, unit = (own.futures_value, "INR") if terms.threshold.in_rupees else (own.quantity, terms.unit)
    bar = terms.threshold.amount
    tests = [EligibilityTest("threshold", plain(figure), plain(bar), unit, figure > bar)]
    if terms.launch_minimum is not None:
        figure, bar = own.futures_value, terms.launch_minimum
        tests.append(EligibilityTest("launch_minimum", plain(figure), plain(bar), "INR", figure > bar))
    return tests


def _against_exchange(terms: Terms, own: OpenInterest, elsewhere: OpenInterest) -> tuple[Decimal, Decimal]:
    reading = "options_in_both" if terms.kind == "index" else terms.readings.five_percent_test
    figure, total = own.futures_value, own.futures_value + elsewhere.futures_value
    if reading != "futures":
        total += own.options_value + elsewhere.options_value
    if reading == "options_in_both":
        figure += own.options_value
    return figure, total
