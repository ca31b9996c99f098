"""A broker's folder, run night after night. Client A's 1,600 lots of GOLD on the 21st cost Rs 1.35 crore."""

import json
import multiprocessing
import os
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from support.desk import answer, invoke
from support.places import ROOT

INPUTS = ROOT / "tests" / "record" / "inputs"
OUT = Path("out")
KILLED = 137
_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")


def day(number):
    return f"2026-09-{number:02}"


def run(arguments, *more, status=0, out=OUT):
    return invoke("run", *arguments.split(), *more, "--out", out, status=status)


def final(number, out=OUT):
    return json.loads((out / day(number) / "final.json").read_text())


def crore(number, out=OUT):
    """The day's revision, and its block in crore."""
    figures = final(number, out)
    return figures["revision"], str(sum(Decimal(block["amount"]).scaleb(-7) for block in figures["blocks"]).normalize())


def editions(number, out=OUT):
    return json.loads((out / day(number) / "record.json").read_text())["editions"]


def events(out=OUT):
    return [json.loads(line) for line in (out / "events.jsonl").read_text().splitlines()]


def audited(out=OUT, status=0):
    return {each["date"][-2:]: each["state"] for each in answer("audit", "--from", out, status=status)["days"]}


def contents(out=OUT, but=("rejects.jsonl",)):
    """Every file that a user can see, by name."""
    files = {path.relative_to(out).as_posix(): path for path in out.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if name[0] != "." and name not in but}


def write(name, *lines):
    Path(name).write_text("".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines))
    return name


def edit(path, old, new):
    content = Path(path).read_bytes()
    assert old.encode() in content
    Path(path).write_bytes(content.replace(old.encode(), new.encode()))


def forget_records(*numbers):
    """Leave these days as the last release would have."""
    for number in numbers:
        (OUT / day(number) / "record.json").unlink()
    (OUT / "standing.json").unlink(missing_ok=True)


def killed_at(step, *arguments):
    """Run a command in a fork that dies, with no cleaning up, just before its nth change to a file. Whether it did."""

    def die_at_step(event, details):
        nonlocal step
        is_a_write = event == "open" and isinstance(details[2], int) and details[2] & (os.O_WRONLY | os.O_RDWR)
        if event in _CHANGES or is_a_write:
            step -= 1
            if step < 0:
                os._exit(KILLED)

    def command():
        sys.dont_write_bytecode = True
        sys.addaudithook(die_at_step)
        invoke(*arguments)

    child = multiprocessing.get_context("fork").Process(target=command)
    child.start()
    child.join()
    assert child.exitcode in (0, KILLED)
    return child.exitcode == KILLED


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """The working directory holds the made-up files of September 2026."""
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "work"))


@pytest.fixture
def first_night(inputs):
    run("pos21.csv bhav21.csv --rules mcxccl")


@pytest.fixture
def four_nights(first_night):
    """The trades of the 22nd have not come."""
    run("bhav22.csv --accept missing-input")
    run("trade23.csv bhav23.csv")
    run("trade24.csv bhav24.csv")
