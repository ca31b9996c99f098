"""The commands that back offices run on Windows, with the calls that only Unix has taken away."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from slabwatch.demo.servers import Child
from support import kafka
from support.console import Client
from support.guar import bought
from support.nights import OUT, crore
from support.places import ROOT
from support.running import DEADLINE, running  # noqa: F401
from support.servers import environment, eventually

COMMAND = [sys.executable, str(ROOT / "tests" / "support" / "without_unix.py")]
WITHOUT_SERVERS = [
    "--help",
    "run pos21_3tm.csv bhav21.csv --rules mcxccl --out out",
    "reconcile Margin_MCXCCL_CO_0_CM_50001_20260921_F_0000.csv --from out",
    "run --accept missing-input bhav22.csv trade23.csv bhav23.csv --out out",
    "run trade22.csv --add --out out",
    "audit --from out",
    "status --from out",
    "history --from out --csv",
    "top --from out --revision 1",
    "explain --client A --from out",
    "what-if --client A --symbol GOLD --expiry 2026-11-05 --buy 1 --from out",
    "rejects --from out",
    "merge margins.csv --from out --tm 60002 --column=Other_Margin --out merged.csv",
    "rules show mcxccl",
    "watch inbox --rules mcxccl --out watched --once",
    "simulate --trades 50 --clients 20 --out made-up.jsonl",
]


@pytest.fixture
def start(tmp_path):
    children = []

    def started(*arguments, installation=None):
        variables = environment(installation, PYTHONUNBUFFERED="1")
        children.append(Child(arguments[0], [*COMMAND, *map(str, arguments)], tmp_path / "log", variables))
        return children[-1]

    yield started
    for child in children:
        child.kill()


def test_the_commands_that_need_no_server(inputs):
    Path("margins.csv").write_text("Client Code,Other_Margin\nA,10\n")
    shutil.copytree(ROOT / "examples" / "broker" / "2026-12-21", "inbox")
    for command in WITHOUT_SERVERS:
        done = subprocess.run([*COMMAND, *command.split()], env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, f"{command}: {done.stderr}"
    assert crore(23)[0] == 2 and Path("watched/2026-12-21/final.json").exists()


def test_the_console_on_a_folder(first_night, start):
    console = start("console", "--from", OUT, "--port", 0)
    assert Client.of(console).get("/api/charges")["rows"][0]["amount"] == "13500000.00"
    assert console.stop() == 0


def test_send_follows_a_file_through_rotation_and_stops_on_ctrl_c(running, start):  # noqa: F811
    def lines(*names):
        return b"".join(kafka.encoded(bought(name, 1)) + b"\n" for name in names)

    running.init()
    log, checkpoint = running.folder / "trades.jsonl", running.folder / "place"
    log.write_bytes(lines("1", "2"))
    sender = start("send", log, "--follow", "--checkpoint", checkpoint, installation=running.installation)
    eventually(lambda: json.loads(checkpoint.read_text())["rows"] == 2, DEADLINE)
    log.rename(log.with_suffix(".jsonl.1"))
    log.write_bytes(lines("3"))
    eventually(lambda: json.loads(checkpoint.read_text())["rows"] == 1, DEADLINE)
    sender.send_signal(signal.SIGINT)
    sender.wait_for_output("Sent 3 messages")
