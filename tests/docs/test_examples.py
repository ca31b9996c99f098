"""The commands on the pages, read from the pages, print what the pages show."""

import re
import shlex
from pathlib import Path

import pytest

from support.desk import invoke
from support.manual import PAGES, name_of, text_of
from support.places import ROOT
from support.servers import slabwatch

GUIDE = ROOT / "docs/guide"


@pytest.fixture(autouse=True)
def _fresh_clone(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def steps_of(page):
    """Each command of the `console` blocks, with the lines shown below it."""
    blocks = re.findall(r"```console\n(.*?)```", text_of(page), re.DOTALL)
    return re.findall(r"^\$ slabwatch (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.MULTILINE)


def follow(page):
    for command, shown in steps_of(page):
        words = shlex.split(command, comments=True)
        arguments = [each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])]
        printed = invoke(*arguments, status=int(command.partition("# exits ")[2] or 0)).stdout
        lines = (line.split() for line in printed.splitlines())
        for line in shown.splitlines():
            assert line == "..." or line.split() in lines, f"{command} did not print {line!r}:\n{printed}"


@pytest.mark.parametrize("page", [page for page in PAGES if steps_of(page)], ids=name_of)
def test_a_page_is_true_by_itself(page):
    follow(page)


def test_the_guide_is_true_when_followed_in_order():
    pages = [GUIDE / f"{name}.md" for name in ("first-figure", "broker-week", "treasury-afternoon")]
    for page in pages:
        follow(page)
    assert {"reconcile", "forecast", "limits"} <= {command.split()[0] for command, _ in steps_of(pages[0])}
    assert Path("forecast.xlsx").exists() and Path("A101.html").exists()


def test_the_first_live_day_closes(installation, spawn):
    block = re.search(r"## A first day.*?```sh\n(.*?)```", text_of(GUIDE / "running-live.md"), re.DOTALL)[1]
    for line in block.splitlines():
        arguments = line.removesuffix("&").split()[1:]
        (spawn if line.endswith("&") else slabwatch)(*arguments, installation=installation)
    assert "1,32,00,000.00" in invoke("explain", "--client", "ASHA", "--from", "out/live").stdout
