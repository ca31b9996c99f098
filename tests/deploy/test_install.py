"""The package, installed the ways that a user would, works with no checkout in sight."""

import json
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from support.places import ROOT
from support.servers import environment


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=environment(PYTHONPATH="", **variables), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new repository of the working tree, so that changes are tested before they are committed."""
    copy = tmp_path_factory.mktemp("repository")
    unwanted = [line.rstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", *unwanted), dirs_exist_ok=True)
    run("git", "init", "--quiet", cwd=copy)
    run("git", "add", ".", cwd=copy)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    run("git", *author, "commit", "--quiet", "--message", "Everything", cwd=copy)
    return copy


@pytest.mark.timeout(600)
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_package_is_whole_and_closes_the_example_day(repository, tmp_path, way):
    if way == "wheel":
        # Optimising takes minutes, and the other tests already run the optimised engine.
        (quick := tmp_path / "quick-cc").write_text('#!/bin/sh\nexec cc "$@" -O0 -U_FORTIFY_SOURCE\n')
        quick.chmod(0o755)
        run(sys.executable, "-m", "build", "--outdir", tmp_path, repository, cwd=tmp_path, CC=str(quick))
        [package] = tmp_path.glob("*.whl")
    else:
        package = f"git+{repository.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    pip = [sys.executable, "-m", "pip", "--python", "venv/bin/python"]
    # The wheel is built already, so only the install from git finds no compiler.
    flags = ["--no-compile", "--constraint", ROOT / "constraints.txt"]
    run(*pip, "install", *flags, package, cwd=tmp_path, CC=str(tmp_path / "no-compiler"))
    shutil.copy(ROOT / "examples/day.jsonl", tmp_path)

    run("venv/bin/slabwatch", "run", "day.jsonl", "--rules", "mcxccl", "--out", "out", cwd=tmp_path)

    # Gold's OI is Rs 37,860 crore. ASHA holds 2,025 and CM1's short side 4,050: 1% of 132 and of 264 above the bounds.
    # CHETAN is 400 lots of crude above 5%, at Rs 5,20,000 a lot and 1.5%.
    blocks = json.loads((tmp_path / "out/2026-12-21/final.json").read_text())["blocks"]
    assert blocks == [{"cm": "CM1", "amount": "39600000.00"}, {"cm": "CM2", "amount": "3120000.00"}]
    compiled = run(
        "venv/bin/python", "-c", "import slabwatch.engine as engine; print(engine.IS_COMPILED)", cwd=tmp_path
    )
    assert compiled.strip() == str(way == "wheel" and shutil.which("cc") is not None)
    # The help of all commands imports every one of them, with all that they depend on.
    assert "simulate" in run("venv/bin/slabwatch", "--help", cwd=tmp_path)
    [installed] = tmp_path.glob("venv/lib/*/site-packages/slabwatch")
    tracked = run("git", "ls-files", *(folder.name for folder in installed.iterdir()), cwd=repository).splitlines()
    assert [name for name in tracked if not (installed / name).exists()] == []


def test_every_python_that_we_name_needs_no_kafka_client_for_a_folder(tmp_path):
    def without_it(*arguments):
        program = (
            "import sys; sys.modules.update(aiokafka=None, faust=None, orjson=None); import slabwatch.cli.__main__"
        )
        command = [sys.executable, "-c", program, *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)

    required = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    on_the_newest = {
        each.name for each in required if not each.marker or each.marker.evaluate({"python_version": "3.15"})
    }
    # These have no wheel for it on some usual systems.
    assert on_the_newest.isdisjoint({"aiokafka", "faust-streaming", "orjson"})

    commands = [["run", ROOT / "examples/day.jsonl", "--rules", "mcxccl", "--out", "out"], ["--help"]]
    commands += [[name, "--from", "out"] for name in ("status", "audit", "rejects", "top", "history")]
    commands += [["simulate", "--trades", 10, "--out", "day.jsonl"], ["demo", "--seconds", 1]]
    for command in commands:
        done = without_it(*command)
        assert done.returncode == 0, done.stderr
    for name in ("init", "worker", "blocker", "status"):
        done = without_it(name)
        assert done.returncode == 1 and "'.[kafka]'" in done.stderr and "Traceback" not in done.stderr
