from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slabwatch.margin.integers import times
from slabwatch.schemas.numbers import divide, grouped, in_crore, plain, rupees

EDGES = st.builds(
    lambda sign, bits, off: sign * (1 << bits) + off, st.sampled_from([1, -1]), st.integers(0, 70), st.integers(-1, 1)
)


@settings(derandomize=True, max_examples=2000, deadline=None)
@given(EDGES, EDGES)
def test_native_multiplication_is_exact_at_every_edge(count, weight):
    assert times(count, weight) == count * weight


@pytest.mark.parametrize(
    ("top", "bottom", "paise"),
    [("0.005", "1", "0.01"), ("0.0149", "1", "0.01"), ("2", "3", "0.67"), ("0.025", "1", "0.03")],
)
def test_rounding_is_half_up(top, bottom, paise):
    assert str(divide(Decimal(top), Decimal(bottom), 2)) == paise


def test_figures_for_people_and_for_programs():
    assert [grouped(n) for n in (0, 999, 1000, 186300, -12345678)] == ["0", "999", "1,000", "1,86,300", "-1,23,45,678"]
    assert rupees("8370000") == "83,70,000.00"
    assert [plain(Decimal(text)) for text in ("1E+3", "1.50", "-0.0", "1E-7")] == ["1000", "1.5", "0", "0.0000001"]


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        ("135000000.00", "Rs 13.5 crore"),
        ("12345678901234", "Rs 12,34,567.89 crore"),
        ("-432500", "-Rs 4.33 lakh"),
        ("99999.99", "Rs 99,999.99"),
        ("0", "Rs 0.00"),
    ],
)
def test_rupees_at_a_glance(amount, words):
    assert in_crore(amount) == words
