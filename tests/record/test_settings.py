import shutil
from pathlib import Path

import pytest

from support.nights import OUT, crore, edit, final, forget_records, run, write


def test_a_rulebook_file_is_remembered_by_its_absolute_path_and_loaded_afresh(inputs, monkeypatch):
    run("pos21.csv bhav21.csv --rules sep.toml")
    edit("sep.toml", "[2, 3, 4, 5, 6]", "[3, 4, 5, 6, 7]")
    here = Path.cwd()
    monkeypatch.chdir(here.parent)
    run(f"{here.name}/bhav22.csv --accept missing-input --accept late", out=here / OUT)
    assert [crore(number, here / OUT) for number in (21, 22)] == [(1, "2.7"), (1, "4.05")]


def test_a_remembered_rulebook_that_is_gone_is_named(inputs):
    run("pos21.csv bhav21.csv --rules sep.toml")
    Path("sep.toml").unlink()
    refusal = run("bhav22.csv", status=1).stderr
    assert "sep.toml" in refusal and "2026-09-21/rulebook.toml" in refusal


def test_a_new_folder_needs_its_rules(inputs):
    assert "--rules" in run("pos21.csv bhav21.csv", status=2).stderr
    assert not OUT.exists()


@pytest.mark.parametrize(
    ("rules", "name"), [("mcxccl", "mcxccl@2026-05-15"), ("sep.toml", "mcxccl+sep@2026-09-01")], ids=["shipped", "file"]
)
def test_a_day_with_no_record_still_gives_its_rules(inputs, rules, name):
    run(f"pos21.csv bhav21.csv --rules {rules}")
    forget_records(21)
    Path("sep.toml").unlink()
    run("trade22.csv bhav22.csv")
    assert (final(22)["rulebook"], final(22)["market_oi"]) == (name, "feed")


def test_the_other_source_of_market_oi_is_refused_while_it_changes_a_charge(first_night):
    refusal = run("trade22.csv bhav22.csv --market-oi book", status=1).stderr
    assert "unbalanced" in refusal and "not the published closing OI" in refusal


def test_a_circular_from_tonight_on_is_not_late_and_a_correction_takes_no_day_back_from_it(first_night):
    edit("sep.toml", "2026-09-01", "2026-09-24")
    run("bhav22.csv --accept missing-input")
    assert "Warning" not in run("trade23.csv bhav23.csv --rules sep.toml").stderr
    shutil.move("sep.toml", "gone.toml")
    run("trade22.csv --add --rules mcxccl")
    assert (crore(22), crore(23), final(23)["rulebook"]) == ((2, "13.5"), (2, "27.27"), "mcxccl+sep@2026-09-24")


def test_dropping_ones_own_readings_is_refused(inputs):
    run("pos21.csv bhav21.csv --rules", write("own.toml", 'extends = "mcxccl"', "[readings]", 'slabs = "flat"'))
    assert "old-rules: the rules have gone back" in run("trade22.csv bhav22.csv --rules mcxccl", status=1).stderr
