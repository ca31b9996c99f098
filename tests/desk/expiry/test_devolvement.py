"""O501 holds 1,200 crude futures, and 2,000 calls that expire in the money today."""

import pytest

from support import gold
from support.desk import answer, invoke, run_folder, write_lines
from support.treasury import EXAMPLES, MONDAY, mcx_folder

CRUDE = {"date": MONDAY, "symbol": "CRUDEOIL", "expiry": "2026-10-19"}
CALLS = CRUDE | {"expiry": MONDAY, "option": "CE", "strike": "5300"}
O501 = "50001/50001/O501"


def test_run_top_and_explain_show_both_figures(mcx, tmp_path):
    out = mcx_folder(tmp_path / "out", live=False)
    live = answer("run", EXAMPLES / "mcx-monday", "--live", "--out", out)["live"]["devolvement"]
    assert (live["previous_amount"], live["amount"]) == ("129500000.00", "145725000.00")
    top = answer("top", "--from", mcx)
    assert top["devolvement"] == live
    beside = {row["client"]: row["with_devolvement"] for row in top["largest"] if row["client"] in ("O501", "A101")}
    assert beside == {"O501": "15125000.00", "A101": None}
    for command in (["run", EXAMPLES / "mcx-monday", "--live", "--out", out], ["top", "--from", mcx]):
        assert "With devolvement: Rs 14.57 crore, against Rs 12.95 crore without." in invoke(*command).stdout
    client = answer("explain", "--client", "O501", "--from", mcx)
    assert (client["amount"], client["with_devolvement"]) == ("0.00", "15125000.00")
    lines = [(line["contract"], line["lots"], line["counted"]) for line in client["commodities"][0]["positions"]]
    assert lines == [("CRUDEOIL 2026-10-19", 1200, True), (f"CRUDEOIL {MONDAY} 5300 CE", 2000, False)]


def test_on_other_days_options_are_listed_and_nothing_devolves(mcx):
    client = answer("explain", "--client", "O501", "--date", "2026-09-25", "--from", mcx)
    assert client["with_devolvement"] is None
    assert f"CRUDEOIL {MONDAY} 5300 CE" in [line["contract"] for line in client["commodities"][0]["positions"]]


@pytest.mark.parametrize(
    ("messages", "amount"),
    [
        ([gold.trade("sold", 1000, sell=O501, **CALLS)], "5775000.00"),
        ([gold.position(O501, 3200, **CRUDE)], None),
        ([gold.position(O501, 1200, **CRUDE), gold.position(O501, 2000, **CALLS)], "15125000.00"),
        ([gold.quote(30_000, price="5300", **CRUDE)], "0.00"),
    ],
    ids=["the day's trades count", "a statement has it already", "a statement still has the calls", "at the money"],
)
def test_what_devolves(tmp_path, messages, amount):
    out = mcx_folder(tmp_path / "out", write_lines(tmp_path / "more.jsonl", messages))
    assert answer("explain", "--client", "O501", "--from", out)["with_devolvement"] == amount


def test_options_with_no_priced_future_are_doubted(tmp_path):
    mini = gold.position("50001/50001/M", 10, "opening", **CALLS | {"symbol": "GOLDTEN"})
    out = mcx_folder(tmp_path / "out", write_lines(tmp_path / "more.jsonl", [mini]))
    reasons = [f"GOLDTEN {MONDAY} CE has no priced future to devolve into, and is taken to lapse"]
    assert answer("top", "--from", out)["devolvement"]["provisional"] == reasons
    assert answer("forecast", "--from", out)["days"][-1]["provisional"] == reasons
    assert "(expires today)" in invoke("explain", "--client", "M", "--from", out).stdout


def test_a_devolved_figure_that_is_unknown_is_not_shown_as_nothing(tmp_path):
    price = gold.quote(None, price="5500", **CRUDE)
    out = run_folder(tmp_path, [price, gold.position("A", 2000, "opening", **CALLS)], "--live", rules="mcxccl")
    assert answer("top", "--from", out)["devolvement"]["unknown"] == ["CRUDEOIL"]
    client = answer("explain", "--client", "A", "--from", out)
    assert client["with_devolvement"] is None and "unknown" in client["commodities"][0]["notes"][-1]
