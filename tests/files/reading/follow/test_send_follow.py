"""`send --follow` as a process, against the real servers."""

import json

from support.reading import fix_report, save
from support.servers import eventually, slabwatch


def line(number):
    return (fix_report({1003: number, 32: 1000 * number}) + "\n").encode()


def test_a_drop_copy_survives_a_half_written_line_a_kill_and_rotation(tmp_path, installation, spawn):
    def rows_sent():
        return json.loads(checkpoint.read_text())["rows"]

    slabwatch("init", "--rules", "mcxccl", "--market-oi", "feed", installation=installation)
    spawn("worker", installation=installation)
    log, checkpoint = save(tmp_path, "drop.log", line(1) + line(2)[:60]), tmp_path / "checkpoint"
    command = ("send", "--follow", log, "--checkpoint", checkpoint)
    sender = spawn(*command, installation=installation)
    eventually(lambda: rows_sent() == 1)
    sender.kill()

    log.write_bytes(line(1) + line(2))
    log.rename(tmp_path / "drop.log.1")
    log.write_bytes(line(3) + line(4) + line(5))
    spawn(*command, installation=installation)
    eventually(lambda: rows_sent() == 3)

    prices = save(tmp_path, "prices.csv", "date,symbol,expiry,close,oi\n2026-12-21,GOLD,2027-02-05,100000,200000\n")
    slabwatch("send", prices, installation=installation)
    part_of_a_night = ("--accept", "missing-input", "--accept", "partial-market")
    slabwatch("close", "2026-12-21", *part_of_a_night, "--out", tmp_path / "out", installation=installation)
    [charge] = json.loads((tmp_path / "out" / "2026-12-21" / "final.json").read_text())["charges"]
    # 15,000 lots, of which 5,000 lie above 5% of the market, at 1 crore each and 1%.
    assert (charge["client"], charge["amount"]) == ("A", "500000000.00")
