"""Position limits as rulebook data."""

import datetime as dt

import pytest

from slabwatch.margin.loading import dump_rulebook, load_rulebook
from slabwatch.margin.loading.differences import differences
from slabwatch.margin.position_limits.terms import LimitTerms, limit_quantity, millionths
from slabwatch.schemas.errors import SlabwatchError
from support.desk import answer, invoke

NCDEX = 'extends = "nccl"\n[[limits]]\neffective = 2026-01-01\ncommodities.GUARSEED = "24,000 MT"\n'


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "mine.toml").write_text(text)
        return load_rulebook(str(tmp_path / "mine.toml"))

    return loaded


def limits(rulebook, commodity, date, open_interest=0):
    """A client's and a member's, by test."""
    measures = LimitTerms(rulebook, commodity, dt.date.fromisoformat(date)).measures
    return {
        each.test: [limit_quantity(limit.at(millionths(open_interest))) for limit in (each.client, each.member)]
        for each in measures
    }


def test_the_shipped_figures_and_their_dates():
    mcx = load_rulebook("mcxccl")
    assert limits(mcx, "GOLD", "2023-08-04") == {"futures": ["5000", "50000"], "options": ["10000", "100000"]}
    assert limits(mcx, "GOLD", "2026-12-21", 300_000) == {"futures": ["15000", "60000"], "options": ["15000", "100000"]}
    assert limits(mcx, "KAPAS", "2026-10-26", 30_000_000) == {
        "futures": ["290900", "4500000"],
        "near_month": ["72725", "1125000"],
        "options": ["581800", "5818000"],
    }
    for commodity, date in [("GOLD", "2023-08-03"), ("KAPAS", "2026-10-23"), ("MCXBULLDEX", "2026-12-21")]:
        assert not limits(mcx, commodity, date)
    assert not load_rulebook("nccl").limits
    assert load_rulebook("mcxccl@2026-05-15").limits == mcx.limits


def test_a_user_adds_ncdexs_in_a_few_lines(load):
    mine = load(NCDEX)
    assert limits(mine, "GUARSEED", "2026-01-01")["near_month"] == ["6000", "60000"]
    assert load(dump_rulebook(mine)) == mine
    changes = {change.key: (change.after, str(change.since)) for change in differences(load_rulebook("nccl"), mine)}
    assert changes["limits.commodities.GUARSEED.client"] == ("24,000 MT", "2026-01-01")


def test_a_users_figure_outlasts_a_later_version_that_only_inherited_ours(load):
    mine = load(
        'extends = "mcxccl"\n[[limits]]\neffective = 2024-01-01\ncommodities = {GOLD = "6000 KGS", LEAD = "none"}'
    )
    assert [limits(mine, "GOLD", date)["futures"][0] for date in ("2023-12-29", "2026-12-21")] == ["5000", "6000"]
    assert mine.limits[-1].commodities["GOLD"].evidence == "The rulebook's author"
    assert not limits(mine, "LEAD", "2026-12-21")
    assert limits(mine, "COTTON", "2026-12-21")


def test_the_copy_that_an_earlier_release_kept_has_the_same_name(load):
    assert load(dump_rulebook(load_rulebook("mcxccl")).partition("[[limits]]")[0]).name == "mcxccl"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("24,000 MT", "24000 KGS", "with its unit, MT"),
        ("24,000 MT", "0 MT", "above 0"),
        ("GUARSEED", "GUARSED", "Did you mean GUARSEED?"),
        ("commodities.", "", "goes under [limits.commodities]"),
        ("effective = 2026-01-01", "", "effective: missing"),
        ("[[limits]]", "[limits]", "two brackets"),
        ('"24,000 MT"', "{member_multiple = 5}", "client: missing"),
        ('"24,000 MT"', '{client = "1 MT", near_month_percent = 0}', "near_month_percent: expected a number above 0"),
    ],
)
def test_a_mistake_is_named(load, old, new, said):
    with pytest.raises(SlabwatchError, match=r"mine\.toml: limits") as refusal:
        load(NCDEX.replace(old, new))
    assert said in str(refusal.value)


def test_rules_show_gives_each_figure_with_its_evidence():
    shown = invoke("rules", "show", "mcxccl", "--on", "2026-06-15").stdout
    assert "5,000 KGS or 5% of OI" in shown
    assert "Press reports of its launch" in shown
    assert "position limits here: CARDAMOM" in shown
    in_force = answer("rules", "show", "mcxccl", "--on", "2026-06-15")["limits"]
    assert (in_force["effective"], in_force["commodities"]["GOLD"]["evidence"]) == ("2025-07-10", "Two sources")
