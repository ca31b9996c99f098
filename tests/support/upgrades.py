"""An installation as an earlier release left it, in the middle of 22 December 2026, under a test's own prefix."""

import shutil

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
