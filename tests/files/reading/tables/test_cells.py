import datetime as dt
from decimal import Decimal

import pytest

from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.values import parse_code, parse_number

NUMBERS = {
    "186300": [
        "1,86,300",
        "186,300",
        "186 300",
        "186\u00a0300",
        "Rs. 1,86,300/-",
        "₹1,86,300.00",
        "1.863e5",
        "+186300",
    ],
    "-1200": ["(1,200)", "-1,200", "1200-", "\u22121200", "( 1200.0 )", "-1.200E+03"],
    "12": ["12.0", "12.", "\uff11\uff12"],
    "0.1000000001": [".1000000001"],
}
DATES = [
    *("2025-12-15", "15-Dec-25", "15DEC2025", "15dec25", "15/12/2025", "15.12.2025", "15-12-25", "20251215"),
    *("15122025", "2025/12/15", "15 Dec 2025", "15th December, 2025", "Dec 15, 2025", "Mon, 15 Dec 2025", "46006"),
    *("46006.0", "2025-12-15 00:00:00", "2025-12-15T00:00:00.000", "15/12/2025 12:00:00 AM", "15-12-2025 0:00"),
    *("2025-12-14T18:30:00Z", "2025-12-15T00:00:00+05:30"),
]


@pytest.mark.parametrize(("value", "text"), [(value, text) for value, texts in NUMBERS.items() for text in texts])
def test_numbers(value, text):
    assert parse_number(text) == Decimal(value)


@pytest.mark.parametrize(
    "text",
    ["1,2", "12,34", "1,2345", "1.2.3", "-(5)", "-5-", "NaN", "inf", "1_000", "5 lots", "12%", "1.35E+05", "1e99"],
)
def test_what_is_not_surely_a_number(text):
    with pytest.raises(ValueError, match=r"not a number|rounded|too large"):
        parse_number(text)


@pytest.mark.parametrize("text", DATES)
def test_dates(text):
    assert parse_moment(text) == dt.datetime(2025, 12, 15)


def test_a_date_that_a_spreadsheet_took_for_a_number():
    assert parse_moment("5012026.0") == dt.datetime(2026, 1, 5)


@pytest.mark.parametrize(
    "text", ["31/02/2026", "Dec-25", "DEC2025", "2025-12", "15/12", "12345", "15/12/1925", "2025-12-1x"]
)
def test_what_is_not_a_date(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_moment(text)


@pytest.mark.parametrize(
    ("text", "code"),
    [("007", "007"), ('="007"', "007"), ("'007", "007"), ("55550.0", "55550"), ("55,550", "55550"), ("1E5", "1E5")],
)
def test_codes_shed_only_what_a_spreadsheet_added(text, code):
    assert parse_code(text) == code


@pytest.mark.parametrize("text", ["3.34E+14", "4E+14", "3,34E+14", "#N/A", "#REF!", "####", "nan", "A\tB"])
def test_damaged_codes(text):
    with pytest.raises(ValueError, match=r"lost digits|missing value|control"):
        parse_code(text)
