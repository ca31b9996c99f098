"""`slabwatch send`, for what `run` has no counterpart of."""

from support import kafka
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.running import DEADLINE
from support.servers import eventually

POSITIONS = "date,symbol,expiry,cm,tm,client,lots\n"


def position(client, lots):
    return f"{MONDAY},GUARSEED10,2026-08-20,CM1,CM1,{client},{lots}\n"


def test_a_reissued_position_table_replaces_the_old_one_and_a_damaged_one_sends_nothing(running):
    def send(*rows, **options):
        (running.folder / "positions.csv").write_text(POSITIONS + "".join(rows))
        return running.command("send", "positions.csv", **options)

    running.init()
    running.start("worker")
    running.produce(FLAT, closing_quote())
    send(position("A", 2400), position("B", -2100))
    assert blocked(running.close(MONDAY)) == {"CM1": "750000.00"}

    send(position("A", 2200))
    before = kafka.spans(running.installation, "positions")
    damaged = send(position("A", 9000), position("B", "many"), check=False)
    assert damaged.returncode == 1 and "positions.csv" in damaged.stderr
    assert kafka.spans(running.installation, "positions") == before
    assert blocked(running.close(MONDAY, "--revise")) == {"CM1": "300000.00"}


def test_follow_goes_on_where_it_stopped(running):
    def append(first, last, end=b""):
        with log.open("ab") as file:
            file.writelines([*(kafka.encoded(bought(f"T{n}", 1)) + b"\n" for n in range(first, last)), end])

    def follow():
        return running.start("send", log, "--follow", "--checkpoint", running.folder / "place")

    def sent():
        return sum(end for _, end in kafka.spans(running.installation, "trades"))

    running.init()
    running.start("worker")
    log, last = running.folder / "trades.jsonl", kafka.encoded(bought("last", 1)) + b"\n"
    append(0, 1000)
    follower = follow()
    eventually(lambda: sent() == 1000, DEADLINE)
    append(1000, 1500)
    eventually(lambda: sent() == 1500, DEADLINE)
    assert follower.stop(DEADLINE) == 0

    append(1500, 2000)
    follower = follow()
    eventually(lambda: sent() >= 2000, DEADLINE)
    follower.kill()
    append(2000, 2099, last[:40])
    follow()
    eventually(lambda: b'"T2098"' in kafka.records(running.installation, "trades")[-1].value, DEADLINE)
    append(0, 0, last[40:])
    eventually(lambda: b'"last"' in kafka.records(running.installation, "trades")[-1].value, DEADLINE)

    assert sum(b'"T0"' in record.value for record in kafka.records(running.installation, "trades")) == 1
    running.produce(FLAT, closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "150000.00"}
