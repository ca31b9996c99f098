from slabwatch.schemas.numbers import rupees
from support.closed_days import closing_quote, position
from support.desk import CHARGES, DAY, FIRST_DAY, answer, codes, first_day, invoke, run_folder, second_day


def test_the_largest_come_first_with_their_change_and_headroom(folder):
    top = answer("top", "--from", folder)
    assert (top["date"], top["status"], top["since"]) == (DAY, "final", FIRST_DAY)
    assert [(codes(row), row["amount"]) for row in top["largest"][:6]] == list(CHARGES.items())
    abc = top["largest"][4]
    assert (abc["slab"], abc["share"], abc["change"]) == (1, "0.06", "496000.00")
    assert (abc["headroom"], abc["unit"], abc["next_bound"]) == ("8000", "MT", "0.1")


def test_the_nearest_leave_out_hedge_codes(folder):
    nearest = answer("top", "--from", folder, "--level", "client")["nearest"]
    assert (codes(nearest[0]), nearest[0]["near"], nearest[0]["headroom"]) == (("CM2", "TM9", "TWIN"), True, "250")
    assert "HEDGER" not in [row["client"] for row in nearest]


def test_filters(folder):
    def largest(*flags):
        return [codes(row) for row in answer("top", "--from", folder, *flags)["largest"]]

    assert largest("--member", "TM2") == largest("--tm", "TM2") == [("CM1", "TM2", "007"), ("CM1", "TM2", "TWIN")]
    assert largest("--cm", "CM2", "-n", "2") == [("CM2", "TM9", "SECRET"), ("CM2", None, None)]
    assert largest("--commodity", "jeeraunjha", "--level", "member") == [("CM2", None, None)]
    assert largest("--date", FIRST_DAY, "--level", "client") == [("CM1", "TM1", "ABC")]
    assert largest("--cm", "CM") == []


def test_a_small_broker_far_below_any_bound_still_sees_its_largest(tmp_path):
    held = [position(("B", "B", f"C{lots}"), "GUARSEED10", lots) for lots in range(1, 40)]
    spread = [
        position(("B", "B", "SPREAD"), "GUARSEED10", 90),
        position(("B", "B", "SPREAD"), "GUARSEED10", -89, "2027-03-19"),
    ]
    quotes = [closing_quote("GUARSEED10", "3100", 20_000, expiry) for expiry in ("2027-02-05", "2027-03-19")]
    top = answer("top", "--from", run_folder(tmp_path, [*held, *spread, *quotes]), "--level", "client", "-n", "3")
    assert (
        [row["client"] for row in top["largest"]] == [row["client"] for row in top["nearest"]] == ["C39", "C38", "C37"]
    )


def test_what_has_no_rule_is_shown_as_not_covered_and_never_as_nil(tmp_path):
    day = [
        position(("A", "B", "C"), "GOLD", 900, date="2026-03-02"),
        closing_quote("GOLD", "9", 1000, date="2026-03-02"),
    ]
    shown = invoke("top", "--from", run_folder(tmp_path, day, rules="mcxccl")).stdout
    assert "not covered" in shown
    assert " 0.00" not in shown


def test_a_day_left_open_is_live(tmp_path):
    live = run_folder(tmp_path, [*first_day(), *second_day()], "--live")
    assert f"Live figures for {DAY}" in invoke("top", "--from", live).stdout
    assert answer("top", "--from", live)["since"] == FIRST_DAY


def test_mistakes_are_named(folder, tmp_path):
    assert "Did you mean GUARSEED?" in invoke("top", "--from", folder, "--commodity", "GUARSED", status=1).stderr
    assert "no final for 2026-12-01" in invoke("top", "--from", folder, "--date", "2026-12-01", status=1).stderr
    assert "holds no figures" in invoke("top", "--from", tmp_path, status=1).stderr


def test_it_fits_120_columns(folder, mcx, tmp_path):
    invoke("simulate", "--trades", 300, "--clients", 100, "--days", 2, "--out", tmp_path / "days.jsonl")
    invoke("run", tmp_path / "days.jsonl", "--rules", "mcxccl", "--out", tmp_path / "out")
    for source in (folder, mcx, tmp_path / "out"):
        shown = invoke("top", "--from", source).stdout
        assert max(map(len, shown.splitlines())) <= 120
        assert all(rupees(row["amount"]) in shown for row in answer("top", "--from", source)["largest"])
