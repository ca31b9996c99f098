"""The walk-through's commands, read from the page, print what the page shows."""

import re
import shlex

from support.places import ROOT
from support.servers import slabwatch


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_page_is_true(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs/guide/broker-week.md").read_text(), re.DOTALL)
    steps = re.findall(r"^\$ slabwatch (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.MULTILINE)
    for command, shown in steps:
        words = shlex.split(command, comments=True)
        arguments = [next(tmp_path.glob(word)) if "*" in word else word for word in words]
        done = slabwatch(*arguments, check=False, cwd=tmp_path)
        assert done.returncode == command.endswith("# exits 1"), done.stderr
        printed = iter(squeezed(done.stdout))
        for line in squeezed(shown):
            assert line == "..." or line in printed, f"{command} did not print {line!r}:\n{done.stdout}"
    assert "No difference" in steps[-1][1]
