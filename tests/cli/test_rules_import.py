"""`slabwatch rules import` into files and folders, and the same tests of a version that a person wrote."""

import datetime as dt
import json
import shutil

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from slabwatch.margin.loading import dump_rulebook, load_rulebook
from slabwatch.record.folder import Folder
from slabwatch.record.rules import chosen_rules
from support.circulars import MCXCCL, NCCL, as_pdf
from support.closed_days import closing_quote, position
from support.desk import answer, invoke, run_folder
from support.reading import save

JUNE = MCXCCL.replace("Wednesday, December 30, 2026", "June 24, 2026")
WITH_PEPPER = MCXCCL.replace("29,000\n", "29,000\n16 | PEPPER | KGS | 90,000\n").replace(
    "12 | ZINC", "12 ZINC\n13 PEPPER"
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def imported(tmp_path):
    def run(content, *flags, status=0):
        return invoke("rules", "import", save(tmp_path, "circular", content), *flags, status=status)

    return run


@pytest.fixture
def book(tmp_path):
    """A has 500 lots of gold above 5%, each worth Rs 1 crore, at the closes of 22 and 23 June."""
    messages = []
    for date in ("2026-06-22", "2026-06-23"):
        messages += [position(("CM1", "TM1", "A"), "GOLD", 2000, date=date)]
        messages += [closing_quote("GOLD", "100000", 30_000, date=date)]
    return run_folder(tmp_path, messages, rules="mcxccl")


def final_of(folder, date):
    final = json.loads((folder / date / "final.json").read_text())
    return final["revision"], final["blocks"][0]["amount"]


def test_only_yes_writes_and_the_file_grows_month_by_month(imported, tmp_path):
    assert "26,600 KGS" in imported(as_pdf(JUNE), "--into", "ours.toml").stdout
    assert not (tmp_path / "ours.toml").exists()
    assert "needs --into" in imported(JUNE, "--yes", status=2).stderr
    save(tmp_path, "ours.toml", '# Ours\nextends = "mcxccl"\n[readings]\nslabs = "flat"\n')
    for text in (JUNE, MCXCCL, MCXCCL.replace("28,000", "28,500")):
        imported(text, "--into", "ours.toml", "--yes")
    *_, june, december = versions = load_rulebook("ours.toml").versions
    assert [version.commodities["GOLD"].threshold.amount for version in (june, december)] == [28_000, 28_500]
    assert len(versions) == 4 and december.readings.slabs == "flat"
    assert (tmp_path / "ours.toml").read_text().startswith("# Ours\n")


def test_from_stdin_into_a_copy_that_extends_nothing(tmp_path):
    save(tmp_path, "copy.toml", dump_rulebook(load_rulebook("nccl")))
    result = CliRunner().invoke(main, ["rules", "import", "-", "--into", "copy.toml", "--yes", "--json"], input=NCCL)
    assert json.loads(result.stdout)["written"] == "copy.toml"
    assert load_rulebook("copy.toml").versions[-1].effective == dt.date(2026, 7, 1)


def test_a_leap_or_a_drop_is_confirmed_by_name(imported, tmp_path):
    text = (
        MCXCCL.replace("28,000", "2,80,000")
        .replace("15 | ZINC       | MT    | 29,000\n", "")
        .replace("12 | ZINC\n", "")
    )
    flags = ["--into", "ours.toml", "--yes", "--confirm", "gold"]
    assert "ZINC drops out" in imported(text, *flags, status=1).stderr
    assert not (tmp_path / "ours.toml").exists()
    imported(text, *flags, "--confirm", "ZINC")
    assert "is valid" in invoke("rules", "check", "ours.toml").stdout


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ('effective = 2026-07-01\ncommodities.GUARSEED.lean_threshold = "12,56,000 MT"', "GUARSEED"),
        ('effective = 2023-02-27\ncommodities.STEEL.threshold = "6,200 MT"', "STEEL"),
    ],
)
def test_a_version_that_a_person_wrote_is_tested_alike(tmp_path, lines, name):
    text = f'extends = "nccl"\n[[versions]]\n{lines}\n'
    assert f"--confirm {name}" in answer("rules", "check", save(tmp_path, "a.toml", text), status=1)["error"]
    invoke("rules", "check", "a.toml", "--confirm", name)
    invoke("rules", "check", save(tmp_path, "a.toml", f'{text}confirmed = ["{name}"]\nnot_covered = ["GUR"]'))


def test_a_new_commodity_needs_its_lot(imported, tmp_path):
    asked = imported(WITH_PEPPER, status=1).stderr
    assert all(f'--{wanted} "PEPPER=' in asked for wanted in ("lot", "multiplier", "kind"))
    flags = ["--kind", "PEPPER=agri", "--yes", "--into"]
    assert "in KGS" in imported(WITH_PEPPER, *flags, "a.toml", "--lot", "PEPPER=1 MT", status=2).stderr
    imported(WITH_PEPPER, *flags, "a.toml", "--lot", "PEPPER=1,000 kg", "--multiplier", "PEPPER=10")
    listed = save(tmp_path, "list.txt", "Exchange,LotSize,GNGD,Symbol,Expiry\nMCX,1000,0.01,PEPPER,26-FEB-2027\n")
    imported(WITH_PEPPER, *flags, "b.toml", "--contracts", listed)
    for rulebook in map(load_rulebook, ("a.toml", "b.toml")):
        [size] = rulebook.products["PEPPER"].sizes
        assert (size.units_per_lot, size.multiplier) == (1000, 10)
        assert rulebook.versions[-1].commodities["PEPPER"].threshold.amount == 90_000


def test_a_new_name_in_words_is_remembered(imported):
    text = NCCL.replace("Steel Long", "Mild Steel Ingots")
    assert '--symbol "Mild Steel Ingots=' in imported(text, status=1).stderr
    imported(text, "--symbol", "Mild Steel Ingots=STEEL", "--into", "a.toml", "--yes")
    assert "No rule differs" in imported(text, "--into", "a.toml").stdout


def test_the_effect_on_the_last_close(imported, book):
    ahead = json.loads(imported(MCXCCL, "--from", book, "--json").stdout)["effect"]
    change = {"before": "50000000.00", "after": "62500000.00"}
    assert (ahead["date"], ahead["reached"], ahead["blocks"]) == ("2026-06-23", [], [{"cm": "CM1", **change}])
    assert [(each["client"], each["after"]) for each in ahead["charges"]] == [("A", change["after"])]
    spared = JUNE.replace("28,000", "31,000").replace("exceeds 5% of", "is near")
    effect = json.loads(imported(spared, "--from", book, "--json").stdout)["effect"]
    assert (effect["no_longer_eligible"], effect["reached"]) == (["GOLD"], ["2026-06-23"])
    assert final_of(book, "2026-06-23") == (1, "50000000.00")
    assert "follows mcxccl" in imported(NCCL, "--from", book, status=1).stderr


def test_a_folder_follows_the_circular_and_revises_the_days_that_it_reaches(imported, book, tmp_path):
    assert "expire after 2026-06-29" in invoke("status", "--from", book).stdout
    imported(MCXCCL, "--into", book, "--yes")
    assert [final_of(book, f"2026-06-{day}") for day in (22, 23)] == [(1, "50000000.00")] * 2
    assert "rules-expire" in [doubt["code"] for doubt in answer("status", "--from", book)["doubts"]]
    assert json.loads(imported(JUNE, "--into", book, "--yes", "--json").stdout)["revised"] == ["2026-06-23"]
    assert [final_of(book, f"2026-06-{day}") for day in (22, 23)] == [(1, "50000000.00"), (2, "62500000.00")]
    assert "expire" not in invoke("status", "--from", book).stdout
    invoke("audit", "--from", book)
    moved = shutil.move(book, tmp_path / "moved")
    night = [position(("CM1", "TM1", "A"), "GOLD", 2000, date="2026-06-24")]
    night += [closing_quote("GOLD", "100000", 30_000, date="2026-06-24")]
    lines = save(tmp_path, "night.jsonl", "\n".join(map(json.dumps, night)))
    invoke("run", lines, "--accept", "partial-market", "--out", moved)
    assert final_of(moved, "2026-06-24") == (1, "62500000.00")


def test_a_circular_that_is_still_to_come_ends_the_warning(imported, book):
    imported(JUNE.replace("June 24", "June 30"), "--into", book, "--yes")
    assert "expire" not in invoke("status", "--from", book).stdout


def test_a_refused_revision_writes_nothing(imported, book):
    refused = imported(JUNE.replace("June 24", "June 23"), "--into", book, "--json")
    assert json.loads(refused.stdout)["effect"]["reached"] == ["2026-06-22", "2026-06-23"]
    shutil.rmtree(book / "inputs")
    imported(JUNE, "--into", book, "--yes", status=1)
    assert not (book / "circulars.toml").exists()
    assert final_of(book, "2026-06-23") == (1, "50000000.00")


def test_an_empty_folder_takes_a_circular(imported, tmp_path):
    (tmp_path / "new").mkdir()
    imported(NCCL, "--into", "new", "--yes")
    assert json.loads((tmp_path / "new/standing.json").read_text())["rules"].endswith("circulars.toml")
    # A scheduled job that still names the shipped rulebook does not set the circular aside.
    folder = Folder(tmp_path / "new")
    assert chosen_rules(folder, "nccl") == chosen_rules(folder, None)
    assert chosen_rules(folder, "mcxccl")[0] == "mcxccl"
