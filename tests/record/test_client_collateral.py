"""Tables of clients' collateral give the same amounts in whatever order they land."""

import datetime as dt
import itertools

from slabwatch.files.batches import ReadOptions
from slabwatch.record.client_collateral import collateral_in
from slabwatch.record.folder import Folder
from slabwatch.record.outcome import RunFlags
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.record import Landing
from support.watching import land

DAY = dt.date(2026, 6, 1)
# Oldest first. The reissue drops D and E, so D is as the morning's table had it.
TABLES = {
    "morning.csv": {"A": 1, "D": 1},
    "first/funds.csv": dict.fromkeys("ABCDEF", 2),
    "deposits.csv": dict.fromkeys("ABC", 3),
    "again/funds.csv": dict.fromkeys("ABF", 2) | {"C": 4},
}


def amounts_after(folder, names):
    for name in names:
        rows = (f"{DAY},CM1,T1,{client},{amount}" for client, amount in TABLES[name].items())
        path = land(folder / name, "Date,CM,TM,Client,Collateral", *rows)
        flags = RunFlags("nccl", add=True, landing=Landing(True, list(TABLES).index(name), name))
        with updating(folder / "out") as update:
            Run(update, [path], ReadOptions(), flags).run()
    clients = {entity_key("CM1", "T1", client): client for client in "ABCDEF"}
    return {clients[key]: row.amount for key, [row] in collateral_in(Folder(folder / "out"), clients, DAY).items()}


def test_every_order_gives_the_same_amounts(tmp_path):
    for number, names in enumerate(itertools.permutations(TABLES)):
        found = amounts_after(tmp_path / str(number), names)
        assert found == {"A": "2.00", "B": "2.00", "C": "4.00", "D": "1.00", "F": "2.00"}, names
