"""A new clearing corporation, with a netting of its own, is one file in margin/families and needs no other change."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from slabwatch.margin import families
from support.gold import position, quote, trade

_FOURTH = Path(__file__).parent / "fourth"
_NEAR, _FAR = ({"symbol": "TIN", "expiry": expiry} for expiry in ("2026-08-05", "2026-09-04"))
# A lot is worth Rs 10 lakh, and market OI is 1,000 lots. A's size ends at 120 - 41 / 2, and TM1's long side at 120.
_DAY = [
    quote(600, **_NEAR),
    quote(400, **_FAR),
    position("CM1/TM1/A", 120, "opening", **_NEAR),
    trade("T1", 40, sell="CM1/TM1/A", **_FAR),
    trade("T2", 1, sell="CM1/TM1/A", **_FAR),
]


@pytest.fixture
def slabwatch(monkeypatch, tmp_path):
    monkeypatch.setattr(families, "__path__", [*families.__path__, str(_FOURTH)])
    monkeypatch.chdir(tmp_path)
    Path("day.jsonl").write_text("\n".join(map(json.dumps, _DAY)))

    def command(*args):
        done = CliRunner().invoke(main, [*map(str, args), "--json"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    command.final = command("run", "day.jsonl", "--rules", _FOURTH / "ficcl.toml", "--out", "out")["finals"][0]
    return command


def test_it_is_charged_live_and_at_the_close(slabwatch):
    charges = {charge["level"]: (charge["slab"], charge["amount"]) for charge in slabwatch.final["charges"]}
    assert charges == {"client": (1, "495000.00"), "trading_member": (1, "600000.00")}
    events = [json.loads(line) for line in Path("out/events.jsonl").read_text().splitlines()]
    crossings = [(e["cause"], e["slab"]) for e in events if e["reason"] == "slab" and e["client"]]
    assert crossings == [("position", 2), ("T1", 1)]
    reports = {path.name for path in Path("out/2026-06-08/reports").iterdir()}
    assert {"TM1_TM_Con_Margin_08062026.csv", "CM1_Client_Con_Margin_08062026.csv"} <= reports


def test_the_desk_knows_it(slabwatch):
    assert [row["amount"] for row in slabwatch("top", "--from", "out")["largest"]] == ["600000.00", "495000.00"]
    [tin] = slabwatch("explain", "--client", "A", "--from", "out")["commodities"]
    assert tin["steps"][1]["text"][0] == "The smaller side offsets the larger by half."
    order = ("what-if", "--client", "A", "--symbol", "TIN", "--expiry", _FAR["expiry"], "--from", "out")
    # Selling lowers its size until the shorts are the larger side: 160 - 120 / 2 is the next bound.
    assert [slabwatch(*order, side, 1)["headroom_lots"] for side in ("--buy", "--sell")] == [1, 119]
