"""Small files that were once misread or refused, each with its right result."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from support.desk import answer, invoke
from support.places import ROOT

SAMPLES = Path(__file__).parent / "samples"
LAKH = 100_000


@pytest.fixture
def run(tmp_path, monkeypatch):
    def running(folder, arguments, status=0):
        monkeypatch.chdir(SAMPLES / folder)
        rules = [] if "--rules" in arguments else ["--rules", "mcxccl"]
        # Each has only the quotes that it needs, and some have only trades.
        flags = [*rules, "--accept", "partial-market", "--accept", "missing-input", "--out", tmp_path, "--json"]
        return invoke("run", *arguments.split(), *flags, status=status)

    return running


@pytest.mark.parametrize(
    ("folder", "arguments", "date", "due"),
    [
        ("ncdex-oi-in-tonnes", ". --rules nccl", "2026-12-14", 1_260_000),
        ("ncdex-zip-with-legacy-file", "bhavcopy.zip positions.csv --rules nccl", "2026-12-14", 1_260_000),
        ("mcx-qty-in-units", ". --quantity units", "2026-12-21", 0),
        ("mcx-qty-in-units", ". --quantity lots", "2026-12-21", 45 * LAKH),
        ("mcx-json-saved-as-csv", ".", "2026-12-02", 45 * LAKH),
        ("tax-file-in-folder", ".", "2026-12-21", 45 * LAKH),
        ("trading-symbols", ". --cm M1", "2026-12-21", 45 * LAKH),
        ("other-json", "wrapped.json positions.csv --accept stale-quotes", "2026-12-02", 4_575_000),
    ],
)
def test_what_is_due(run, folder, arguments, date, due):
    [final] = json.loads(run(folder, arguments).stdout)["finals"]
    assert (final["date"], sum(Decimal(block["amount"]) for block in final["blocks"])) == (date, due)


@pytest.mark.parametrize(
    ("folder", "arguments", "cause"),
    [
        ("mcx-qty-in-units", ".", "Net Qty could be lots or units"),
        ("other-json", "broker-positions.json positions.csv", "Give --date DAY --cm CODE --tm CODE --client CODE"),
        ("wrong-exchange-not-named", ". --rules nccl", "this file is MCX's, and the rules are for NCDEX"),
        ("fix", "two-fills.log quote.csv", "--fix-id 1506"),
    ],
)
def test_refused_in_one_true_line(run, folder, arguments, cause):
    [line] = run(folder, arguments, status=1).stderr.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    ("arguments", "held"),
    [("two-fills.log --fix-id 1506", {"A101": 200}), ("cancel-856.log", {}), ("correction-new-id.log", {"A102": 100})],
)
def test_what_a_drop_copy_leaves_held(run, tmp_path, arguments, held):
    run("fix", f"{arguments} quote.csv")
    rows = answer("top", "--from", tmp_path)["largest"]
    gold_lot = 13_425_000
    assert {row["client"]: Decimal(row["open_interest"]) / gold_lot for row in rows if row["client"]} == held


def test_a_trading_members_margin_file(tmp_path):
    invoke("run", ROOT / "examples" / "broker" / "2026-12-21", "--rules", "mcxccl", "--out", tmp_path / "out")
    for copy in (SAMPLES / "mcx-mrg-trading-member-copy").glob("*/*.csv"):
        assert "agrees" in invoke("reconcile", copy, "--from", tmp_path / "out").stdout
        for count, level in [(1, "trading_member"), (2, "client")]:
            (tmp_path / "m.csv").write_text(copy.read_text().replace("102600.00", "102700.00", count))
            result = invoke("reconcile", tmp_path / "m.csv", "--from", tmp_path / "out", "--json", status=1)
            [difference] = json.loads(result.stdout)["differences"]
            assert (difference["level"], difference["difference"]) == (level, "100.00")
