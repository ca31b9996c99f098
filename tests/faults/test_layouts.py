"""The cases in layouts/: brokers' and exchanges' files that were once misread or refused."""

import datetime as dt
import json
from pathlib import Path

import pytest

from support.desk import invoke
from support.reading import messages

GIVEN = {"cm": "CM1", "tm": "T1", "client": "A", "date": dt.date(2026, 10, 21)}
FLAGS = "--cm CM1 --tm T1 --client A --rules mcxccl@2026-05-15"
NIGHT = f"bhav.csv --opening opening.csv {FLAGS} --date 2026-10-21"
DUE = 2_02_50_000


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("trade-book-read-as-quotes", f"tradebook.json {NIGHT}"),
        ("trade-book-read-as-quotes", f"tradebook.csv {NIGHT} --quantity lots"),
        ("order-qty-as-fill", f"tradebook.json {NIGHT}"),
        ("order-qty-as-fill", f"tradebook.json {NIGHT} --column flid=id --column trantype=side --column flprc=price"),
        ("sunoil", f"bhav.csv pos_with_sunoil.csv {FLAGS}"),
    ],
)
def test_what_is_due(case, name, arguments):
    night = case(name)
    night.run(arguments)
    assert night.rupees() == DUE
    assert json.loads(invoke("audit", "--from", "out", "--json").stdout)["agrees"]


def test_a_trade_book_whose_unit_is_open_is_refused_and_never_taken_for_prices(case):
    assert "Filled could be lots or units" in case("trade-book-read-as-quotes").refusal(f"tradebook.csv {NIGHT}")


def test_yesterdays_close_is_not_todays(case):
    case("previous-close-as-close")
    [quote] = messages(Path("quote.json"))
    assert (quote["date"], quote["price"], quote["open_interest"]) == ("2026-10-21", "9000", 30000)
    assert "closing" not in quote


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("upstox-twin-headings", {("2026-11-19", None): -3001}),
        ("noren-ls", {("2026-11-19", None): -3000}),
        ("fyers-side", {("2026-11-19", None): -3001}),
        ("kotak-positions", {("2026-11-19", None): -3000}),
        ("strike-heading", {("2026-11-19", None): 301, ("2026-11-17", "CE"): -7}),
    ],
)
def test_what_is_held(case, name, expected):
    case(name)
    *positions, complete = messages(Path(), **GIVEN)
    assert {(each["expiry"], each.get("option")): each["lots"] for each in positions} == expected
    assert complete["client"] == "A"


def test_either_expiry_names_the_contract_that_a_holiday_has_moved(case):
    night = case("actual-expiry")
    flags = "--rules nccl --accept partial-market"
    night.run(f"BhavCopy_NCD_CO_0_0_0_20251016_F_0000.csv pos_16_actual.csv {flags}")
    night.run(f"BhavCopy_NCD_CO_0_0_0_20251017_F_0000.csv pos_17_scheduled.csv {flags}")
    assert night.rupees("2025-10-16") > 0
    assert night.rupees("2025-10-17") == 0
