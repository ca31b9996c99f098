"""The afternoon's commands, read from the page, print what the page shows."""

import re
import shlex

from support.desk import invoke
from support.places import ROOT


def test_the_page_is_true(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs/guide/treasury-afternoon.md").read_text(), re.DOTALL)
    steps = re.findall(r"^\$ slabwatch (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.MULTILINE)
    for command, shown in steps:
        printed = invoke(*shlex.split(command, comments=True), status=3 * command.endswith("# exits 3")).stdout
        lines = (line.split() for line in printed.splitlines())
        for line in shown.splitlines():
            assert line == "..." or line.split() in lines, f"{command} did not print {line!r}:\n{printed}"
    assert (tmp_path / "forecast.xlsx").exists() and (tmp_path / "A101.html").exists()
