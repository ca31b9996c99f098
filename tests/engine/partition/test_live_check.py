"""The close catches bugs in the live path. Compiled code cannot be patched, so each is planted in a plain process."""

import json
import subprocess
import sys

import pytest

from support.gold import position, quote, rest_of_mcx, trade
from support.servers import environment

_BUGS = {
    "members' sums": "from slabwatch.engine.live.members import MemberSums; MemberSums.turn = lambda *_: None",
    "the floor": (
        "from slabwatch.engine.live.watchlist import Floor; "
        "Floor._set = lambda self, base: vars(self).update(size=base // 10, _base_then=base)"
    ),
}
# Market OI is Rs 30,000 crore. A is 900 lots above 5%. CM2's clients end 3,600 long and 500 short, 600 above its 10%.
_DAY = [
    quote(30_000),
    quote(0, symbol="GOLDM"),
    position("A", 2400, "opening"),
    *(trade(f"T{number}", 1200, buy=f"CM2/TM2/L{number}") for number in range(3)),
    trade("T3", 500, sell="CM2/TM2/S"),
]
_BLOCKS = [{"cm": "CM1", "amount": "90000000.00"}, {"cm": "CM2", "amount": "60000000.00"}]


def _run(bug, folder, *flags, day=_DAY):
    (folder / "day.jsonl").write_text("\n".join(map(json.dumps, day)))
    program = f"{_BUGS.get(bug, 'pass')}; from slabwatch.cli.main import main; main()"
    command = [sys.executable, "-c", program, "run", "day.jsonl", "--rules", "mcxccl", "--out", "out", "--json", *flags]
    return subprocess.run(command, cwd=folder, env=environment(SLABWATCH_COMPILED="0"), capture_output=True, text=True)


def test_with_no_bug_the_day_closes(tmp_path):
    [final] = json.loads(_run(None, tmp_path).stdout)["finals"]
    assert (final["blocks"], final["accepted"]) == (_BLOCKS, [])


@pytest.mark.parametrize(
    ("bug", "told"),
    [
        ("members' sums", "GOLD CM2 is Rs 10000000.00 live, and Rs 60000000.00"),
        ("the floor", "GOLD CM1/CM1/A is Rs 0.00 live, and Rs 90000000.00"),
    ],
)
def test_a_bug_refuses_the_close_and_never_reaches_the_final(tmp_path, bug, told):
    refused = _run(bug, tmp_path)
    assert refused.returncode == 1 and "live-differs" in refused.stderr and told in refused.stderr
    [final] = json.loads(_run(bug, tmp_path, "--accept", "live-differs").stdout)["finals"]
    assert (final["blocks"], final["accepted"]) == (_BLOCKS, ["live-differs"])


def test_a_difference_in_a_commodity_that_is_not_eligible_charges_nobody(tmp_path):
    silver = quote(10**7, symbol="SILVER")
    day = [quote(20_000), position("A", 1500, "opening"), silver, *rest_of_mcx()[:1], *rest_of_mcx()[2:]]
    [final] = json.loads(_run("the floor", tmp_path, day=day).stdout)["finals"]
    assert (final["eligible"], final["accepted"]) == (["SILVER"], [])
