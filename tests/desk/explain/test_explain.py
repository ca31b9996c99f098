import json

from support.closed_days import closing_quote, position
from support.desk import SCRIPT, answer, invoke, run_folder


def test_a_client_step_by_step(folder):
    told = invoke("explain", "--client", "007", "--from", folder).stdout
    for figure in ("Rs 35,65,000.00", "4,200", "21,000 MT is 10.5% of market OI, 2,00,000 MT", "1,51,100 MT"):
        assert figure in told
    for figure in ("31,00,000.00", "4,65,000.00", "Rs 31,000 per MT", "NCCL", 'slabs = "incremental"', "add 9,000 MT"):
        assert figure in told


def test_the_workings_are_those_of_the_final(folder):
    for charge in json.loads((folder / "2026-12-22" / "final.json").read_text())["charges"]:
        flags = [part for code in ("cm", "tm", "client") if charge[code] for part in (f"--{code}", charge[code])]
        [explained] = answer("explain", *flags, "--commodity", charge["commodity"], "--from", folder)["commodities"]
        assert (explained["amount"], explained["workings"]) == (charge["amount"], charge["workings"])


def test_a_member_shows_both_sides_and_its_largest_clients(folder):
    [guar] = answer("explain", "--cm", "CM1", "--from", folder)["commodities"]
    assert ([line["lots"] for line in guar["long_side"] + guar["short_side"]]) == [6610, -2100]
    assert [row[0] for row in guar["steps"][1]["rows"]] == [
        "CM1/TM2/007",
        "CM1/TM1/ABC",
        f"CM1/TM1/{SCRIPT}",
        "CM1/TM2/TWIN",
    ]


def test_each_reason_for_no_charge_is_given(folder):
    assert "A hedge code has no slab" in invoke("explain", "--client", "HEDGER", "--from", folder).stdout
    assert "no figure of its own" in invoke("explain", "--tm", "TM2", "--from", folder, status=1).stderr
    secret = answer("explain", "--client", "SECRET", "--from", folder)
    assert [each["standing"]["treatment"] for each in secret["commodities"]] == ["chargeable", "not_eligible"]
    assert secret["amount"] == "1550000.00"


def test_a_code_must_name_one_account(folder):
    assert "CM1/TM2/TWIN, CM2/TM9/TWIN" in invoke("explain", "--client", "TWIN", "--from", folder, status=2).stderr
    assert answer("explain", "--client", "TWIN", "--cm", "CM2", "--from", folder)["tm"] == "TM9"
    assert "No client '7'" in invoke("explain", "--client", "7", "--from", folder, status=1).stderr
    assert "has no position" in invoke("explain", "--cm", "CM7", "--from", folder, status=1).stderr
    assert "--client, --tm or --cm" in invoke("explain", "--from", folder, status=2).stderr


def test_an_unconfirmed_lot_size_is_marked(tmp_path):
    out = run_folder(tmp_path, [position(("A", "B", "C"), "JEERAMINI", 900), closing_quote("JEERAMINI", "9", 10_000)])
    assert "lot size is unconfirmed: JEERAMINI" in invoke("explain", "--client", "C", "--from", out).stdout


def test_a_breach_of_the_position_limit(tmp_path):
    day = [position(("A", "B", "C"), "DIAMOND1CT", 61_000), closing_quote("DIAMOND1CT", "100")]
    out = run_folder(tmp_path, day, rules="mccil")
    told = invoke("explain", "--client", "C", "--from", out).stdout
    assert "Client A/B/C: Rs 55,000.00" in told
    assert "The position limit is breached." in told
    assert "charge nothing at this level" in invoke("explain", "--cm", "A", "--from", out).stdout
    assert "Trading member A/B: not covered" in invoke("explain", "--tm", "B", "--from", out).stdout
