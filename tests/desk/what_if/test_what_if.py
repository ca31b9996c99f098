import pytest

from support.closed_days import closing_quote, position
from support.desk import EXPIRY, GUAR, answer, invoke, run_folder


@pytest.fixture
def suppose(folder):
    return lambda client, *flags: answer("what-if", *over(["--client", client, *GUAR], flags), "--from", folder)


def over(usual, flags):
    """These flags, with the usual ones that they lack."""
    pairs = zip(usual[::2], usual[1::2], strict=True)
    return [*(word for pair in pairs if pair[0] not in flags for word in pair), *flags]


def test_a_purchase_moves_the_client_and_its_member_and_changes_nothing(suppose, folder):
    files = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    result = suppose("ABC", "--buy", 1700)
    assert (result["previous_amount"], result["amount"], result["headroom_lots"]) == ("620000.00", "3332500.00", 1600)
    [member] = result["members"]
    assert (member["cm"], member["previous_amount"], member["amount"]) == ("CM1", "4991000.00", "10741500.00")
    assert member["headroom_lots"] == 1390
    assert files == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_headroom_passes_through_zero(suppose):
    assert suppose("ABC", "--sell", 0)["headroom_lots"] == 2400 + 4000
    assert [suppose("ABC", "--sell", lots)["slab"] for lots in (2400, 6400, 6401)] == [0, 1, 2]


def test_there_is_no_headroom_where_no_higher_slab_can_be_entered(suppose):
    hedger = suppose("HEDGER", "--buy", 1000)
    assert (hedger["amount"], hedger["headroom_lots"], hedger["members"][0]["amount"]) == ("0.00", None, "2247500.00")
    assert suppose("007", "--oi-change", -25_000)["headroom_lots"] is None


def test_a_change_of_oi_can_end_eligibility(suppose):
    assert suppose("ABC", "--oi-change", -9779)["eligible"]
    at_the_threshold = suppose("ABC", "--oi-change", -9780)
    assert (at_the_threshold["eligible"], at_the_threshold["amount"], at_the_threshold["slab"]) == (False, "0.00", 1)


def test_prices(suppose):
    assert suppose("ABC", "--price-move", "-10%")["amount"] == "558000.00"
    assert suppose("ABC", "--price", "6200")["amount"] == "1240000.00"


def test_a_new_client_and_a_new_contract(suppose):
    new = suppose("NEW", "--cm", "CM3", "--tm", "TM3", "--sell", 2001)
    assert (new["amount"], new["previous_amount"], new["headroom_lots"]) == ("1550.00", "0.00", 2000)
    assert suppose("ABC", "--expiry", "2027-06-18", "--buy", 100, "--price", 3000)["amount"] == "775000.00"
    gum = suppose("ABC", "--symbol", "guargum5", "--buy", 9000, "--price", 100, "--oi-change", 100_000)
    assert (gum["eligible"], gum["amount"]) == (True, "400000.00")


def test_a_price_turns_another_clients_spread_to_the_members_other_side(tmp_path):
    near, far = "2027-02-05", "2027-04-05"
    day = [
        position(("M", "T", "ASKER"), "GOLD", -4000, near),
        position(("M", "T", "SPREAD"), "GOLD", 1001, near),
        position(("M", "T", "SPREAD"), "GOLD", -1000, far),
        *(closing_quote("GOLD", "1000", 15_000, expiry) for expiry in (near, far)),
    ]
    trade = ("--client", "ASKER", "--symbol", "GOLD", "--expiry", far, "--price", "1200")
    [member] = answer("what-if", *trade, "--from", run_folder(tmp_path, day, rules="mcxccl"))["members"]
    assert (member["previous_open_interest"], member["open_interest"]) == ("400000000", "419900000")


def test_index_options(tmp_path):
    calls = {"option": "CE", "strike": "30000"}
    day = [
        position(("M", "T", "A"), "MCXBULLDEX", -60) | calls,
        closing_quote("MCXBULLDEX", None, 1000) | calls,
        closing_quote("MCXBULLDEX", "30000", 10),
    ]
    trade = ("--client", "A", "--symbol", "MCXBULLDEX", "--expiry", "2027-02-05", "--option", "ce", "--strike", 31_000)
    out = run_folder(tmp_path, day, rules="mcxccl")
    sold, bought = (answer("what-if", *trade, side, 10, "--from", out) for side in ("--sell", "--buy"))
    assert (sold["previous_amount"], sold["amount"], sold["headroom_lots"]) == ("90000.00", "180000.00", 40)
    assert (bought["amount"], bought["headroom_lots"]) == ("0.00", None)
    assert "Calls and puts are netted apart" in invoke("explain", "--client", "A", "--from", out).stdout


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ([], 2, "Give lots to buy or to sell"),
        (["--buy", 1, "--sell", 1], 2, "not both"),
        (["--buy", 1, "--strike", 3000], 2, "CE or PE"),
        (["--buy", 10**13], 2, "at most"),
        (["--price-move", "-100"], 2, "above -100"),
        (["--price", "NaN"], 2, "Expected a plain number"),
        (["--oi-change", -40_001], 2, "cannot fall below zero"),
        (["--buy", 1, "--expiry", "2026-12-22"], 2, "counts nowhere"),
        (["--buy", 1, "--expiry", "soon"], 2, "not a date"),
        (["--buy", 1, "--expiry", "2027-01-21"], 1, f"has prices for {EXPIRY}"),
        (["--buy", 1, "--symbol", "GUARSEED"], 1, "Did you mean GUARSEED10?"),
        (["--buy", 1, "--client", "TWIN"], 2, "Say which with --cm and --tm"),
        (["--buy", 1, "--client", "ABD"], 1, "give --cm and --tm too"),
    ],
)
def test_refusals(folder, flags, status, words):
    assert words in invoke("what-if", *over(["--client", "ABC", *GUAR], flags), "--from", folder, status=status).stderr
