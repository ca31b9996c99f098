"""An installation as an earlier release left it, in the middle of 22 December 2026, under a test's own prefix."""

import os
import shutil
import subprocess
import sys
import sysconfig

from stored.keeping import PARTITIONS, prefix_of, restore
from support.places import ROOT

RELEASED = ("format-1", "format-2", "format-3")


def left_by(release, running):
    stored = ROOT / "tests/stored" / release
    copy = shutil.copytree(stored, running.folder / release)
    keys = (copy / "redis.json").read_text()
    (copy / "redis.json").write_text(keys.replace(f'"{prefix_of(stored)}:', f'"{running.installation.prefix}:'))
    running.init(str(stored / "rulebook.toml"), "feed", PARTITIONS)
    restore(running.installation, copy)


def checked_out(commit, folder):
    """The command of that release and its PYTHONPATH, from this repository's history."""
    (package := folder / "slabwatch").mkdir(parents=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", package], input=archive, check=True)
    # With -S the editable install of this release is not found.
    return [sys.executable, "-S", "-m", "slabwatch.cli"], os.pathsep.join([str(folder), sysconfig.get_path("purelib")])
