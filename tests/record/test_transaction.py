"""Whatever stops a run, the folder is the old one or the new one."""

import errno
import fcntl
import itertools
import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest

from slabwatch.files.storage import lock
from slabwatch.record import given
from slabwatch.record.update import updating
from support.desk import invoke
from support.nights import OUT, audited, contents, crore, killed_at, run, write
from support.servers import COMMAND, environment, slabwatch

CORRECTION = ("run", "trade22.csv", "--add", "--out", OUT)


@pytest.fixture
def two_nights(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade23.csv bhav23.csv")


def state():
    """A record holds the time at which it was written."""
    return {name: content for name, content in contents().items() if not name.endswith("record.json")}


def test_a_kill_at_any_step(two_nights):
    old = state()
    shutil.copytree(OUT, "saved")
    invoke(*CORRECTION)
    new, outcomes = state(), []
    for step in itertools.count(step=3):
        shutil.rmtree(OUT)
        shutil.copytree("saved", OUT)
        if not killed_at(step, *CORRECTION):
            break
        if not (OUT / ".committed").exists():
            assert state() in (old, new), step
        invoke("history", "--from", OUT)
        outcomes.append([old, new].index(state()))
    assert outcomes == sorted(outcomes) and set(outcomes) == {0, 1}


def test_a_disk_that_fills_at_any_step(two_nights, monkeypatch):
    def fsync(descriptor):
        nonlocal room
        if (room := room - 1) < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    old = contents(but=())
    monkeypatch.setattr(os, "fsync", fsync)
    for limit in range(0, 30, 3):
        room = limit
        assert "No space left on device. Nothing in out was changed" in invoke(*CORRECTION, status=1).stderr
        assert (contents(but=()), [path.name for path in OUT.glob(".*")]) == (old, [".lock"])


def test_a_write_that_the_system_really_refuses(two_nights):
    old = contents(but=())
    done = slabwatch(
        *CORRECTION, check=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
    )
    assert (done.returncode, contents(but=())) == (1, old)
    assert "File too large" in done.stderr and "Traceback" not in done.stderr


def test_of_two_runs_at_once_one_waits_and_then_sees_the_others_final(first_night):
    def start(*files):
        command = [*COMMAND, "run", *files, "--out", OUT]
        return subprocess.Popen(
            command, env=environment(), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )

    write(
        "other.csv",
        "Trade No,Date,CM,TM,Client,Symbol,Expiry,Side,Lots,Price",
        "1,2026-09-22,50001,60002,A,GOLD,2026-11-05,B,100,135000",
    )
    with updating(OUT):
        runs = {"13.5": start("trade22.csv", "bhav22.csv"), "2.7": start("other.csv", "bhav22.csv")}
        assert all("Waiting for another command" in each.stderr.readline() for each in runs.values())
    said = {block: each.communicate()[1] for block, each in runs.items()}
    winner, loser = sorted(runs, key=lambda block: runs[block].returncode)
    assert (runs[winner].returncode, runs[loser].returncode, crore(22)) == (0, 1, (1, winner))
    assert "already-final" in said[loser]


def test_a_run_does_not_wait_for_ever(first_night, monkeypatch):
    monkeypatch.setattr(lock, "WAIT_SECONDS", 0)
    with updating(OUT):
        assert "Another command is still writing to out" in run("bhav22.csv", status=1).stderr
        assert audited() == {"21": "agrees"}


def test_a_large_input_that_changes_while_it_is_read_is_refused(first_night, monkeypatch):
    compress = given.compress

    def compress_and_touch(blocks, target):
        os.utime("bhav22.csv", (1, 1))
        return compress(blocks, target)

    old = contents()
    monkeypatch.setattr(given, "_HELD_BYTES", 0)
    monkeypatch.setattr(given, "compress", compress_and_touch)
    assert "bhav22.csv changed while it was read" in run("trade22.csv bhav22.csv", status=1).stderr
    assert contents() == old


def test_a_file_system_with_no_locks_is_refused(first_night, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    old = contents()
    monkeypatch.setattr(fcntl, "flock", flock)
    assert "a file system with no locks" in run("trade22.csv bhav22.csv", status=1).stderr
    assert contents() == old


def test_every_rename_waits_for_a_reader_as_windows_needs(first_night, monkeypatch):
    refused, replace = set(), Path.replace

    def refused_once(source, target):
        if (".committed" in (Path(target).name, *source.parts)) and source not in refused:
            refused.add(source)
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refused_once)
    run("trade22.csv bhav22.csv")
    assert OUT / ".update" in refused and crore(22) == (1, "13.5")
