import json

from click.testing import CliRunner

from slabwatch.cli.main import main


def rules(*arguments, status=0, **variables):
    variables = {"SLABWATCH_RULES": None, "SLABWATCH_CONFIG": None} | variables
    result = CliRunner().invoke(main, ["rules", *map(str, arguments)], env=variables, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def row_of(name, result):
    return next(" ".join(line.split()) for line in result.stdout.splitlines() if line.startswith(name))


def test_show_gives_the_version_and_season_of_the_day():
    guar = "GUARSEED October to June 1,51,100 MT July to September 1,25,600 MT"
    assert row_of("GUARSEED", rules("show", "nccl", "--on", "2026-06-30")) == f"{guar} peak broad"
    assert row_of("GUARSEED", rules("show", "--on", "2026-07-01", SLABWATCH_RULES="nccl")) == f"{guar} lean broad"
    old = rules("show", "--rules", "mcxccl", "--on", "2026-05-14")
    assert row_of("KAPAS", old) == "KAPAS agri 3,000 MT broad member"
    assert "GOLD" in row_of("Not covered", old)
    assert row_of("DIAMOND", rules("show", "mccil")) == "DIAMOND each client 60,000 Lot"


def test_show_as_json():
    shown = json.loads(rules("show", "mcxccl", "--on", "2026-05-15", "--json").stdout)
    assert shown["rulebook"] == "mcxccl@2026-05-15"
    assert shown["version"]["commodities"]["GOLD"]["threshold"] == "26,600 KGS"
    assert shown["version"]["slabs"]["2B"]["rate_percent"] == ["1.5", "2.5", "4", "5.5", "6"]


def test_show_refuses_a_day_before_the_first_circular():
    assert "covers nothing on 2020-01-01" in rules("show", "nccl", "--on", "2020-01-01", status=1).stderr


def test_check(tmp_path):
    (tmp_path / "bad.toml").write_text('extends = "nccl"\n[reading]')
    refusal = rules("check", tmp_path / "bad.toml", "--json", status=1)
    assert json.loads(refusal.stdout)["valid"] is False
    assert "bad.toml: reading: unknown key. Did you mean readings?" in refusal.stderr
    assert json.loads(rules("check", "nccl", "--json").stdout)["versions"] == ["2023-02-27"]
    assert "no rulebook or file" in rules("check", tmp_path / "absent.toml", status=2).stderr


def test_diff(tmp_path):
    change = "changes = [{ from_expiry = 2027-01-01, units_per_lot = 2, multiplier = 20 }]"
    (tmp_path / "new.toml").write_text(f'extends = "nccl"\nproducts.GUR.{change}\ncalendar.holidays = [2026-12-31]')
    changes = json.loads(rules("diff", "nccl", tmp_path / "new.toml", "--json").stdout)["changes"]
    assert [(change["key"], change["before"], change["after"]) for change in changes] == [
        ("products.GUR.changes[2027-01-01].units_per_lot", None, "2"),
        ("products.GUR.changes[2027-01-01].multiplier", None, "20"),
        ("calendar.holidays", None, "2026-12-31"),
    ]
    assert "No rule differs" in rules("diff", "nccl", "nccl").stdout
