"""Corrections that once gave a wrong figure with exit status 0, each with its right result."""

import shutil
from pathlib import Path

from support.desk import answer, invoke


def test_add_reissued(case):
    night = case("add-reissued")
    night.start()
    assert "--add" in night.refusal("reissued", "already-final")
    assert "replaces the kept d1/Position" in night.run("reissued --add").stderr
    assert (night.crore(), [each["client"] for each in night.final()["charges"]]) == ("6.7", ["A102"])
    night.run("d1 --add")
    assert night.final()["revision"] == 2


def test_revise_drops_hedge(case):
    night = case("revise-drops-hedge")
    night.start("hedge.csv collateral.csv")
    for arguments in ("fixed --revise", "d2"):
        assert "Shortfall: Rs 1.37 crore" in night.run(arguments).stdout
        assert night.crore() == "1.474"
    invoke("audit", "--from", "out")


def test_live_twice(case):
    night = case("live-twice")
    night.start()
    night.run("am.csv --live")
    assert "Block: Rs 12.06 crore" in night.run("watch.csv --live").stdout
    night.run("pm.csv --live")
    [prices] = Path("d1").glob("Bhav*")
    Path("bhav.csv").write_text(prices.read_text().replace("04 Jan", "05 Jan").replace("2027-01-04", "2027-01-05"))
    night.run("bhav.csv")
    assert (night.crore(), answer("status", "--from", "out")["open_days"]) == ("12.194", [])
    invoke("audit", "--from", "out")


def test_late_hedge(case):
    night = case("late-hedge")
    night.start()
    assert "Rs 13.4 crore is at stake" in night.refusal("hedge.csv", "late")
    for flags in ("", "--add"):
        assert "j201 matches no account, but 50001/50001/J201" in night.refusal(f"typo.csv {flags}", "unknown-account")
    assert night.crore() == "14.74"
    night.run("hedge.csv --add")
    assert night.crore() == "1.34"


def test_late_circular(case):
    night = case("late-circular")
    night.start()
    shutil.copy("after.toml", "r.toml")
    assert "Rs 26.85 lakh is at stake" in night.refusal("d2", "late")
    night.run("d2 --add")
    assert [round(night.rupees(date), -3) for date in ("2027-01-04", "2027-01-05")] == [2_685_000] * 2


def test_a_late_circular_is_accepted_once_and_revised_in_with_no_files(case):
    night = case("late-circular")
    night.start()
    shutil.copy("after.toml", "r.toml")
    night.run("d2 --accept late")
    assert (night.rupees("2027-01-04"), night.final()["accepted"]) == (0, ["late"])
    night.run("d2")
    night.run("--add")
    assert round(night.rupees("2027-01-04"), -3) == 2_685_000


def test_t1_code_change(case):
    def charged(date):
        return [each["client"] for each in night.final(date)["charges"]]

    night = case("t1-code-change")
    night.start()
    night.run("d2")
    night.refusal("d3", "late")
    night.run("d3 --accept late")
    assert (charged("2027-01-05"), charged("2027-01-06"), night.final()["accepted"]) == (["A101"], ["A102"], ["late"])
    invoke("audit", "--from", "out")
    night.run("d3 --add")
    assert (charged("2027-01-05"), charged("2027-01-06"), night.crore()) == (["A102"], ["A102"], "6.7")
    invoke("audit", "--from", "out")
