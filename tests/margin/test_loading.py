import csv
import datetime as dt
from decimal import Decimal
from pathlib import Path

import msgspec
import pytest

from slabwatch.margin.calendar import is_trading_day
from slabwatch.margin.loading import dump_rulebook, load_rulebook
from slabwatch.margin.loading.differences import RuleChange, differences
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import LotSize, Threshold
from support.naive_days import FAMILIES, scenario
from support.places import SHARED

DATA = SHARED / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="../shared/data is not beside this checkout")
JUNE = dt.date(2026, 6, 15)
VERSION = "[[versions]]\neffective = 2026-06-15\n"
LINES = VERSION + "[versions.commodities]\n"


@pytest.fixture
def load(tmp_path):
    def extending(base, text, name="june.toml"):
        (tmp_path / name).write_text((f'extends = "{base}"\n' if base else "") + text, encoding="utf-8")
        return load_rulebook(str(tmp_path / name))

    return extending


def rows_of(name):
    return list(csv.DictReader((DATA / name).read_text().splitlines()))


@needs_data
def test_the_shipped_products_are_those_of_the_product_table():
    shipped = {
        (book.exchange, symbol): (p.commodity, book.commodities[p.commodity].unit, p.sizes[-1], p.evidence)
        for book in map(load_rulebook, FAMILIES)
        for symbol, p in book.products.items()
    }
    for row in rows_of("products.csv"):
        commodity, unit, size, evidence = shipped.pop((row["exchange"], row["symbol"]))
        assert (commodity, unit, evidence) == (row["commodity"], row["unit"], row["evidence"])
        assert (size.units_per_lot, size.multiplier) == (Decimal(row["units_per_lot"]), Decimal(row["multiplier"]))
    assert {evidence for *_, evidence in shipped.values()} <= {"unconfirmed"}


@needs_data
def test_the_shipped_calendars_are_those_of_the_holiday_table():
    mcx, ncdex = load_rulebook("mcxccl"), load_rulebook("nccl")
    for row in rows_of("holidays-2026.csv"):
        day = dt.date.fromisoformat(row["date"])
        assert is_trading_day(mcx, day) == ("open" in (row["mcx_morning"], row["mcx_evening"]))
        assert is_trading_day(ncdex, day) == (row["ncdex_morning"] == "open")


def test_the_shipped_versions_cover_what_their_circulars_list():
    old, new = load_rulebook("mcxccl").versions
    assert set(old.commodities) == {"KAPAS", "MENTHAOIL", "COTTONCNDY"}
    assert load_rulebook("mcxccl").commodities.keys() - new.commodities.keys() == {"COTTONCNDY", "SUNOIL"}
    assert (old.exchange_share_percent, new.exchange_share_percent) == (None, 5)
    assert new.commodities["CARDAMOM"].threshold == Threshold(Decimal(2_500_000_000), in_rupees=True)
    nccl = load_rulebook("nccl").versions[0].commodities
    assert (len(nccl), sum(rule.narrow for rule in nccl.values())) == (18, 8)
    assert nccl["JEERA"].peak_months == (3, 4, 5, 6, 7, 8, 9, 10, 11)
    assert nccl["GUARSEED"].peak_months == (1, 2, 3, 4, 5, 6, 10, 11, 12)


def test_nickel_shrinks_with_the_september_2025_expiry():
    nickel = load_rulebook("mcxccl").products["NICKEL"]
    assert [nickel.size_for(dt.date(2025, month, 17)).units_per_lot for month in (8, 9)] == [1500, 250]


def test_a_pinned_version_holds_whatever_the_date():
    rules = DayRules(load_rulebook("mcxccl@2026-05-15"), dt.date(2020, 4, 20))
    assert (rules.name, rules.in_force) == ("mcxccl@2026-05-15", True)
    with pytest.raises(SlabwatchError, match=r"no version effective 2026-06-15\. Expected 2023-02-27 or 2026-05-15"):
        load_rulebook("mcxccl@2026-06-15")


@pytest.mark.parametrize("spec", [*FAMILIES, "mcxccl@2023-02-27"])
def test_a_dump_loads_back_equal(spec, load):
    for rulebook in (load_rulebook(spec), *(scenario(spec.split("@")[0], "book", n).rulebook for n in range(5))):
        assert load(None, dump_rulebook(rulebook)) == rulebook
    assert msgspec.json.encode(load(None, dump_rulebook(load_rulebook(spec)))) == msgspec.json.encode(
        load_rulebook(spec)
    )


def test_a_users_rulebook_is_never_taken_for_a_shipped_one(load):
    edited = dump_rulebook(load_rulebook("mcxccl")).replace("26,600 KGS", "1 KGS")
    assert load(None, edited).name == "mcxccl+june"
    assert load("mcxccl", "", name="my rules@2.toml").name == "mcxccl+my-rules-2"
    assert load("mcxccl", 'name = "NCCL"').name == "mcxccl+june"
    assert load("mcxccl", 'name = "desk"').name == "desk"


def test_a_version_inherits_all_that_it_does_not_state(load):
    rulebook = load("mcxccl", LINES + 'GOLD.threshold = "27,000 kg"')
    assert differences(load_rulebook("mcxccl"), rulebook) == [
        RuleChange("effective", "2026-05-15", "2026-06-15", JUNE),
        RuleChange("circular", "MCXCCL/RISK/099/2026", "MCXCCL/RISK/099/2026, amended", JUNE),
        RuleChange("commodities.GOLD.threshold", "26,600 KGS", "27,000 KGS", JUNE),
    ]


def test_a_version_between_two_others_ends_where_the_later_begins(load):
    rulebook = load("mcxccl", LINES.replace("06-15", "04-10") + 'KAPAS.threshold = "1 MT"')
    change = RuleChange("commodities.KAPAS.threshold", "3,000 MT", "1 MT", dt.date(2026, 4, 10), dt.date(2026, 5, 14))
    assert change in differences(load_rulebook("mcxccl"), rulebook)


def test_a_file_extends_another_and_amends_its_version(load):
    load("mcxccl@2026-05-15", LINES + 'GOLD.threshold = "1 KGS"')
    rulebook = load("june.toml", LINES + 'LEAD.threshold = "Rs 2.5 crore"', name="july.toml")
    rules = rulebook.versions[-1].commodities
    assert (rulebook.name, rulebook.pinned, len(rulebook.versions)) == ("mcxccl+july", True, 2)
    assert (rules["GOLD"].threshold, rules["LEAD"].threshold) == (Threshold(1), Threshold(25_000_000, True))


def test_readings_at_the_top_hold_for_all_versions_and_a_versions_own_from_then_on(load):
    own = '[versions.readings]\nmember_oi = "gross"\n[[versions]]\neffective = 2026-07-15\n'
    rulebook = load("mcxccl", VERSION + own + '[readings]\nslabs = "flat"')
    readings = [(version.readings.slabs, version.readings.member_oi) for version in rulebook.versions]
    assert readings == [("flat", "net_clients")] * 2 + [("flat", "gross")] * 2


def test_one_threshold_replaces_both_seasons_and_narrow_brings_its_rates(load):
    text = 'GUARSEED = { threshold = "9 MT", narrow = true }\nJEERA.lean_threshold = "8 MT"\nCOFFEE.narrow = false'
    rules = load("nccl", LINES + text).versions[-1].commodities
    assert (rules["GUARSEED"].threshold, rules["GUARSEED"].lean_threshold) == (Threshold(9), None)
    assert (rules["JEERA"].threshold, rules["JEERA"].lean_threshold) == (Threshold(9300), Threshold(8))
    assert (rules["GUARSEED"].client_slabs, rules["COFFEE"].client_slabs) == ("narrow", "broad")


def test_position_limits(load):
    text = 'DIAMOND.member_limit = "6,00,000 lots"\nDIAMOND.member_limits = { 007 = "90000 Lot" }'
    rule = load("mccil", LINES + text).versions[-1].commodities["DIAMOND"]
    assert (rule.client_limit, rule.member_limit, rule.member_limits) == (60_000, 600_000, {"007": 90_000})


def test_a_lot_size_changes_from_one_expiry_on_and_is_read_exactly(load):
    change = "changes = [{ from_expiry = 2026-09-01, units_per_lot = 0.1, multiplier = 0.3 }]"
    sizes = load("mcxccl", f"[products.NICKEL]\n{change}").products["NICKEL"].sizes
    assert sizes[1:] == (
        LotSize(250, 250, dt.date(2025, 9, 1)),
        LotSize(Decimal("0.1"), Decimal("0.3"), dt.date(2026, 9, 1)),
    )


def test_holidays_and_sessions_add_to_the_shipped_ones(load):
    text = "[calendar]\nholidays = [2027-01-26]\nspecial_sessions = [2026-11-08, 2026-12-25]"
    rulebook = load("mcxccl", text)
    days = [dt.date(2027, 1, 26), dt.date(2026, 10, 2), dt.date(2026, 11, 8), dt.date(2026, 12, 25)]
    assert [is_trading_day(rulebook, day) for day in days] == [False, False, True, True]
    assert rulebook.calendar.years == (2026, 2027)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_pasted_into_notepad(encoding, tmp_path):
    (tmp_path / "a.toml").write_text('extends =\xa0"nccl"\n[readings]\nslabs = "flat"', encoding, newline="\r\n")
    assert load_rulebook(str(tmp_path / "a.toml")).versions[0].readings.slabs == "flat"


SLABS = VERSION + "[versions.slabs]\n"
TIN = '[commodities]\nTIN = { unit = "MT", kind = "non-agri" }\n'
TIN_LOT = '[products]\nTIN = { commodity = "TIN", units_per_lot = 1, multiplier = 1000 }\n'
FAULTS = [
    ("mcxccl", LINES + 'GOLD.treshold = "1 KGS"', "[2026-06-15].commodities.GOLD.treshold", "Did you mean threshold?"),
    ("mcxccl", LINES + 'GOLD.threshold = "26.6 MT"', "GOLD.threshold", 'its unit, KGS, such as "25000 KGS"'),
    ("mcxccl", LINES + "GOLD.threshold = 26600", "GOLD.threshold", "found 26600"),
    ("mcxccl", LINES + 'GOLD.threshold = "26,6 KGS"', "GOLD.threshold", 'found "26,6 KGS"'),
    ("mcxccl", LINES + 'GOLD.threshold = "-5 KGS"', "GOLD.threshold", "a quantity"),
    ("mcxccl", LINES + 'GOLD = "1 KGS"', "commodities.GOLD", "threshold ="),
    ("mcxccl", LINES + 'GOLDM.threshold = "1 KGS"', "commodities.GOLDM", "GOLDM is a product of GOLD"),
    ("mcxccl", LINES + 'Silvr.threshold = "1 KGS"', "commodities.Silvr", "Did you mean SILVER?"),
    ("mcxccl", LINES + 'GOLD.client_slabs = "2C"', "GOLD.client_slabs", '"2A", "2B"'),
    ("mcxccl", LINES + "GOLD.launched = 2026-01-01", "GOLD.launched", "only for an agri"),
    ("mcxccl", LINES + 'KAPAS.threshold = "none"', "KAPAS.threshold", "a quantity"),
    ("mcxccl", LINES + "CARDAMOM.narrow = false", "CARDAMOM.client_slabs", "2A, 2B"),
    ("mcxccl", LINES + 'MCXBULLDEX.threshold = "1 UNIT"', "MCXBULLDEX.threshold", "Expected one of client_slabs"),
    ("mcxccl", TIN + TIN_LOT + LINES + 'TIN.client_slabs = "2A"', "TIN.threshold", "missing"),
    ("mcxccl", TIN + TIN_LOT + LINES + 'TIN.threshold = "1 MT"', "TIN.client_slabs", "missing"),
    ("mcxccl", TIN, "commodities.TIN", "a product of it"),
    ("mcxccl", TIN_LOT, "products.TIN.commodity", "added under [commodities]"),
    ("mcxccl", "[products]\nTIN = { units_per_lot = 1, multiplier = 1 }", "products.TIN.commodity", "missing"),
    ("mcxccl", "[products]\nGOLD.units_per_lot = 2", "products.GOLD.multiplier", "missing"),
    ("mcxccl", "[products]\nGOLD = { units_per_lot = 0, multiplier = 1 }", "units_per_lot", "above 0"),
    ("mcxccl", "[products]\nGOLD = { units_per_lot = nan, multiplier = 1 }", "units_per_lot", "above 0"),
    ("mcxccl", "[products]\nGOLD = { units_per_lot = 1e-7, multiplier = 1 }", "units_per_lot", "6 decimal places"),
    ("mcxccl", "[products]\nGOLD.from_expiry = 2026-09-01", "GOLD.from_expiry", "changes = [{"),
    ("mcxccl", '[commodities]\nGOLD = { unit = "MT", kind = "non-agri" }', "commodities.GOLD", 'unit "KGS"'),
    ("mcxccl", SLABS + "2A.above_percent = [5, 15, 10, 20, 25]", "2A.above_percent", "out of order: 10 follows 15"),
    ("mcxccl", SLABS + "2A.rate_percent = [1, 3, 2, 4, 5]", "2A.rate_percent", "out of order"),
    ("mcxccl", SLABS + "2A.rate_percent = [0, 1, 2, 3, 4, 5]", "slabs.2A", "Nil slab left out"),
    ("mcxccl", SLABS + "2A.above_percent = [5.00001, 10, 15, 20, 25]", "above_percent[1]", "4 decimal places"),
    ("mcxccl", SLABS + "2a = { above_percent = [5], rate_percent = [1] }", "slabs.2a", "Did you mean 2A?"),
    ("mcxccl", VERSION + VERSION, "versions[2].effective", "no other version"),
    ("mcxccl", '[[versions]]\neffective = "15/06/2026"', "versions[1].effective", "such as 2026-06-15"),
    ("mcxccl", "[versions]\neffective = 2026-06-15", "versions", "double brackets"),
    ("mcxccl", VERSION + "holidays = [2027-01-26]", "versions[1].holidays", "under [calendar]"),
    ("mcxccl", '[readings]\nslabs = "flatt"', "readings.slabs", "Did you mean flat?"),
    ("mcxccl", '[readings]\nclient_oi = "net"', "readings.client_oi", "no meaning under mcxccl"),
    ("mcxccl", '[readings]\nhedgers_in_member_oi = "false"', "hedgers_in_member_oi", "true or false"),
    ("mcxccl", 'slabs = "flat"', "slabs", "under [readings]"),
    ("mcxccl", "format = 9\nnew_key = 1", "format 9", "Upgrade"),
    ("mcxccl", LINES + "GOLD.threshold = 26600 KGS", "line 5", "GOLD.threshold = 26600 KGS"),
    ("nccl", LINES + 'JEERA.threshold = "250 crore"', "JEERA.threshold", "its unit, MT"),
    ("nccl", LINES + 'GUR.lean_threshold = "1 MT"', "GUR.peak_months", "missing"),
    ("nccl", LINES + 'JEERA.peak_months = "Marhc to May"', "JEERA.peak_months", "October to June"),
    ("mccil", LINES + 'DIAMOND.member_limit = "0 Lot"', "DIAMOND.member_limit", "above 0"),
    ("mccil", LINES + 'DIAMOND.threshold = "1 Lot"', "DIAMOND.threshold", "client_limit"),
    ("mcxcl", "", "extends", "Did you mean mcxccl?"),
    ("june.toml", "", "extends", "leads back to the same file"),
    (None, "", "extends", "missing"),
]


@pytest.mark.parametrize(("base", "text", "key", "expected"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_refused_with_the_file_the_key_and_what_was_expected(base, text, key, expected, load, tmp_path):
    with pytest.raises(SlabwatchError) as refusal:
        load(base, text)
    place, _, rest = str(refusal.value).partition("june.toml")
    assert Path(place) == tmp_path
    assert key in rest
    assert expected in rest


@pytest.mark.parametrize(
    ("symbol", "last_old", "first_new", "sizes"),
    [
        ("COTTONCNDY", "2024-09-30", "2024-11-29", [48, 12]),
        ("MCXBULLDEX", "2024-12-24", "2025-01-27", [50, 30]),
        ("MCXMETLDEX", "2024-12-19", "2025-01-22", [50, 40]),
    ],
)
def test_older_expiries_keep_their_sizes(symbol, last_old, first_new, sizes):
    product = load_rulebook("mcxccl").products[symbol]
    assert [product.size_for(dt.date.fromisoformat(day)).multiplier for day in (last_old, first_new)] == sizes


@pytest.mark.parametrize("name", ["mcxccl", "nccl"])
def test_both_exchanges_traded_on_the_sunday_of_the_budget(name):
    assert is_trading_day(load_rulebook(name), dt.date(2026, 2, 1))
