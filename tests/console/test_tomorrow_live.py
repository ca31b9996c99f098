"""Tonight's devolvement, the verdict and the forecast, from an installation and through the API."""

from dataclasses import replace

from slabwatch.desk.source.installation import InstallationReader
from support import gold
from support.console import console_on
from support.desk import answer, invoke, write_lines
from support.servers import eventually
from support.treasury import EXAMPLES, MONDAY, mcx_folder

TOKENS = '[[tokens]]\ntoken = "for-60002"\ncm = "50001"\ntm = "60002"\n'
GOLD = {"symbol": "GOLD", "expiry": "2026-12-04"}
CALLS = {"date": MONDAY, "symbol": "CRUDEOIL", "expiry": MONDAY, "option": "CE", "strike": "5300"}


def test_an_installation_gives_what_a_folder_gives(installation, spawn, tmp_path):
    flags = ("--kafka", installation.kafka, "--redis", installation.redis, "--prefix", installation.prefix)
    invoke("init", "--rules", "mcxccl", "--market-oi", "feed", *flags)
    for role in ("worker", "blocker"):
        spawn(role, installation=installation)
    invoke("send", EXAMPLES / "mcx-friday", *flags)
    invoke("close", "2026-09-25", *flags)
    invoke("send", EXAMPLES / "mcx-monday", *flags)
    folder = mcx_folder(tmp_path / "out")
    for question in (["forecast"], ["reduce", "--cm", "50001"], ["explain", "--client", "O501"]):
        expected = answer(*question, "--from", folder)
        eventually(lambda asked=question, expected=expected: answer(*asked, *flags) == expected)
    (tmp_path / "tokens.toml").write_text(TOKENS)
    source = InstallationReader(installation)
    with console_on(source, "all", tmp_path / "tokens.toml") as console:
        see_devolvement_and_verdicts(console, replace(console, token="for-60002"))
        newcomer = gold.trade("new", 1, buy="50001/60002/NEW", date=MONDAY, **GOLD)
        sold = gold.trade("sold", 2000, sell="50001/50001/O501", **CALLS)
        invoke("send", write_lines(tmp_path / "more.jsonl", [newcomer, sold]), *flags)
        eventually(lambda: console.get("/api/overview")["devolvement"] is None)
        eventually(lambda: console.fetch("/api/what-if", client="NEW", buy=1, **GOLD)[0] == 200)


def see_devolvement_and_verdicts(console, member):
    board = console.get("/api/overview")
    assert (board["amount"], board["devolvement"]["amount"]) == ("129500000.00", "145725000.00")
    assert console.get("/api/search", q="O501")["items"][0]["with_devolvement"] == "15125000.00"
    assert member.get("/api/overview")["devolvement"] is None
    whole, own = (each.get("/api/what-if", client="S301", buy=300, **GOLD) for each in (console, member))
    assert (whole["block"], whole["shortfall"]) == ("168500000.00", "18500000.00")
    assert [own[field] for field in ("block", "previous_block", "collateral", "shortfall")] == [None] * 4
    assert own["verdict"] == "The charge of S301 in GOLD stays at Rs 0.00. No higher slab."
    shared = console.get("/api/explain", cm="50001", commodity="GOLD", sharing="true")["commodities"][0]["sharing"]
    assert [row["client"] for row in shared["clients"]] == ["A101", "J201", "S301"]
