import datetime as dt

import pytest

from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.broker_lots import broker_lot_size
from support.places import ROOT

EXPIRY = dt.date(2027, 1, 5)


@pytest.mark.parametrize("rules", ["mcxccl", str(ROOT / "tests" / "stored" / "format-1" / "rulebook.toml")])
def test_shipped_and_stored_rulebooks_know_how_brokers_count(rules):
    sizes = {"GOLD": 1, "GOLDM": 100, "GOLDGUINEA": 8, "SILVER100": 100, "CRUDEOIL": 100, "ZINC": 5, "NICKEL": 250}
    rulebook = load_rulebook(rules)
    assert {symbol: broker_lot_size(rulebook, symbol, EXPIRY) for symbol in sizes} == sizes


def test_a_users_sizes(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        'extends = "mcxccl"\n[products]\n'
        "GOLDM.changes = [{ from_expiry = 2027-01-01, units_per_lot = 0.05, multiplier = 5 }]\n"
        'GOLDFIVE = { commodity = "GOLD", units_per_lot = 0.005, multiplier = 0.5, broker_lot_size = 5 }\n'
    )
    rulebook = load_rulebook(str(path))
    assert [broker_lot_size(rulebook, symbol, EXPIRY) for symbol in ("GOLDM", "GOLDFIVE")] == [50, 5]
    assert broker_lot_size(rulebook, "GOLDM", dt.date(2026, 12, 4)) == 100
