from support import gold
from support.desk import answer, invoke, run_folder


def cuts(*args):
    (commodity,) = answer("reduce", *args)["commodities"]
    return [(cut["client"], cut["side"], cut["lots"], cut["lots_if_oi_falls"]) for cut in commodity["contracts"]]


def test_a_client_and_a_member(mcx):
    assert cuts("--client", "A101", "--from", mcx) == [("A101", "sell", 550, 579)]
    by_client = cuts("--cm", "50001", "--from", mcx)
    assert by_client == [(client, "sell", 350, 389) for client in ("A101", "J201", "S301")]
    assert "Not tried: 2 smaller clients" in invoke("reduce", "--cm", "50001", "-n", 1, "--from", mcx).stdout
    assert "not above slab 1" in invoke("reduce", "--client", "A101", "--to-slab", 1, "--from", mcx).stdout
    assert "expire today" in answer("reduce", "--client", "O501", "--from", mcx)["notes"][0]


def test_a_spread_must_not_be_closed_too_far_and_a_small_leg_is_not_enough(tmp_path):
    held = {gold.EXPIRY: -9000, "2026-10-05": 7000, "2026-12-04": -10}
    messages = [
        m for e, lots in held.items() for m in (gold.quote(10_000, expiry=e), gold.position("A", lots, expiry=e))
    ]
    folder = run_folder(tmp_path, messages, rules="mcxccl")
    assert cuts("--client", "A", "--from", folder) == [("A", "buy", 510, 537), ("A", "buy", None, None)]


def test_unknown_is_not_nothing(tmp_path):
    folder = run_folder(tmp_path, [gold.position("A", 2000, "opening")], "--live", rules="mcxccl")
    assert answer("reduce", "--client", "A", "--from", folder)["unknown"] == ["GOLD"]
    assert "is not known to be above" in invoke("reduce", "--client", "A", "--from", folder).stdout


def test_index_options_are_listed_by_series_on_the_charged_side(tmp_path):
    index = {"symbol": "MCXBULLDEX", "price": "30000"}
    messages = [gold.quote(1000, **index)]
    for option, strike, lots in (("CE", "30000", -50), ("CE", "31000", -30), ("PE", "30000", -10)):
        contract = {"symbol": "MCXBULLDEX", "option": option, "strike": strike}
        messages += [gold.quote(500, price="9", **contract), gold.position("A", lots, **contract)]
    (commodity,) = answer("reduce", "--client", "A", "--from", run_folder(tmp_path, messages, rules="mcxccl"))[
        "commodities"
    ]
    found = [(cut["option"], cut["side"], cut["lots"], cut["lots_if_oi_falls"]) for cut in commodity["contracts"]]
    assert found == [("CE", "buy", 30, 32)]


def plan(folder):
    (commodity,) = answer("reduce", "--client", "A", "--from", folder)["commodities"]
    return commodity["plan"]


def test_a_plan_takes_as_many_contracts_as_it_needs(tmp_path):
    held = {gold.EXPIRY: 1400, "2026-10-05": 1300, "2026-12-04": 1200}
    messages = [
        m for e, lots in held.items() for m in (gold.quote(10_000, expiry=e), gold.position("A", lots, expiry=e))
    ]
    folder = run_folder(tmp_path, messages, rules="mcxccl")
    order = {"symbol": "GOLD", "option": None, "side": "sell"}
    assert plan(folder) == [
        order | {"expiry": gold.EXPIRY, "lots": 1400},
        order | {"expiry": "2026-10-05", "lots": 1000},
    ]
    shown = invoke("reduce", "--client", "A", "--from", folder).stdout
    assert "these 2 orders together, 2,400 lots in all" in shown and "not enough" not in shown.lower()


def test_a_plan_for_an_index_has_both_its_calls_and_its_puts(tmp_path):
    messages = [gold.quote(1000, symbol="MCXBULLDEX", price="30000")]
    for option, lots in (("CE", -80), ("PE", -60)):
        contract = {"symbol": "MCXBULLDEX", "option": option, "strike": "30000"}
        messages += [gold.quote(1000, price="9", **contract), gold.position("A", lots, **contract)]
    folder = run_folder(tmp_path, messages, rules="mcxccl")
    assert [(each["option"], each["side"], each["lots"]) for each in plan(folder)] == [
        ("CE", "buy", 30),
        ("PE", "buy", 10),
    ]
    assert "alone" not in invoke("reduce", "--client", "A", "--from", folder).stdout
