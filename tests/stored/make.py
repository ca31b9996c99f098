"""Makes a stored installation with this release: PYTHONPATH=tests python -m stored.make tests/stored/format-N

Make one whenever a stored format changes. Keep the earlier ones as they are, since later releases must open them.
"""

import asyncio
import os
import shutil
import sys
import tempfile
from pathlib import Path

from slabwatch.demo.servers import Child, local_servers
from slabwatch.margin.loading import dump_rulebook, load_rulebook
from slabwatch.streams.client.connected import connected
from slabwatch.streams.client.waits import Wait, wait_until_applied
from slabwatch.streams.commit.log import all_units
from stored.keeping import PARTITIONS, prefix_of, save
from support.following_days import FIRST_DAY, trade, written
from support.places import ROOT
from support.servers import COMMAND, environment, slabwatch
from support.tools import put_on_path

# It is stored in the middle of its second day, with a late trade and a reject.
MORNING = [trade("L1", "2026-12-21", 50), trade("U1", "2026-12-22", 300), trade("B1", "2026-12-22", 1, symbol="GLOD")]
# These change no charge, and fill the other tables: groups, limits, collateral, trades' prices and a discard.
_ASHA = {"cm": "CM1", "tm": "TM1", "client": "ASHA"}
_OTHER = _ASHA | {"client": "OTHER"}
_NEVER_QUOTED = {"expiry": "2027-12-03", "buy": _OTHER}
_WRONG_DATE = "2026-12-23"
_SIDE_EFFECTS = [
    {"type": "group_member", "date": "2026-12-22", "group": "FAMILY", "account": _ASHA},
    {"type": "hedge_code", "date": "2026-12-22", "commodity": "GOLD", "account": _OTHER, "extra_limit": "10"},
    trade("X1", "2026-12-22", 9000, client="OTHER"),
    trade("X1", "2026-12-22", 9000, client="OTHER", cancelled=True),
    {"type": "collateral", "date": "2026-12-18", "cm": "CM1", "amount": "1"},
    {"type": "collateral", "date": "2026-12-21", **_ASHA, "amount": "1"},
    trade("N1", "2026-12-22", 1, **_NEVER_QUOTED),
    trade("N1", "2026-12-22", 1, cancelled=True, **_NEVER_QUOTED),
    trade("W1", _WRONG_DATE, 900),
]


def _watch_a_night(folder, scratch):
    inbox = shutil.copytree(ROOT / "examples/broker/2026-12-21", scratch / "inbox")
    (inbox / "clients.csv").write_text("Date,CM,TM,Client,Collateral\n2026-12-21,50001,50001,A101,1000\n")
    flags = ("--rules", "mcxccl", "--out", "watched")
    slabwatch("watch", "inbox", *flags, "--once", cwd=scratch)
    ledger = scratch / "watched/watch/ledger.json"
    ledger.write_text(ledger.read_text().replace(scratch.resolve().as_posix(), "/srv"))
    shutil.copytree(scratch / "watched", folder / "watched", ignore=shutil.ignore_patterns(".*"))


def make(installation, folder, scratch):
    rules = folder / "rulebook.toml"
    rules.write_text(dump_rulebook(load_rulebook("mcxccl")))
    # A folder records its inputs' paths and its user, which must not be those of whoever makes this.
    day = Path(shutil.copy(FIRST_DAY, scratch)).name
    os.environ["LOGNAME"] = "operator"
    slabwatch("run", day, "--rules", "mcxccl", "--out", folder.absolute() / "run", cwd=scratch)
    _watch_a_night(folder, scratch)
    slabwatch("init", "--rules", rules, "--market-oi", "feed", "--partitions", PARTITIONS, installation=installation)
    variables = environment(installation)
    services = [Child(role, [*COMMAND, role], scratch / f"{role}.log", variables) for role in ("worker", "blocker")]
    try:
        slabwatch("send", FIRST_DAY, installation=installation)
        slabwatch("send", written(scratch / "morning.jsonl", MORNING + _SIDE_EFFECTS), installation=installation)
        slabwatch("discard", _WRONG_DATE, "--yes", installation=installation)
        asyncio.run(_until_at_rest(installation))
    finally:
        for service in services:
            service.stop()
    save(installation, folder)


async def _until_at_rest(installation):
    async with connected(installation) as servers:
        await wait_until_applied(servers, await servers.setup())
        # Time for the last ticks, and for the published offsets to be recorded.
        await asyncio.sleep(4)
        await Wait(servers).until_applied(all_units(PARTITIONS))


if __name__ == "__main__":
    put_on_path()
    Path(sys.argv[1]).mkdir()
    with local_servers() as local, tempfile.TemporaryDirectory() as temporary:
        make(local.installation(prefix_of(Path(sys.argv[1]))), Path(sys.argv[1]), Path(temporary))
