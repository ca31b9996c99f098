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


def blocks_of(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", text_of(page), re.DOTALL)


def steps_of(page):
    """Each command of the `console` blocks, with the lines shown below it."""
    return re.findall(r"^\$ slabwatch (.*)\n((?:[^$].*\n)*)", "".join(blocks_of(page, "console")), re.MULTILINE)


def follow(page):
    for command, shown in steps_of(page):
        words = shlex.split(command, comments=True)
        arguments = [each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])]
        printed = invoke(*arguments, status=int(command.partition("# exits ")[2] or 0)).stdout
        # The pages are read on any day.
        lines = (line.split() for line in re.sub(r"These figures are \d+ days old.", "", printed).splitlines())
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


def test_the_files_that_the_guide_shows_are_the_examples():
    files = {text_of(path) for kind in ("*.csv", "*.toml") for path in (ROOT / "examples").rglob(kind)}
    pages = [page for page in GUIDE.glob("*.md") if page.stem != "unattended"]
    shown = [block for page in pages for block in blocks_of(page, "csv|toml")]
    assert len(shown) >= 3
    assert [block for block in shown if block not in files] == []


def test_the_watchers_settings_are_taken():
    [settings] = blocks_of(GUIDE / "unattended.md", "toml")
    Path("watch.toml").write_text(settings)
    assert "Give --out" in invoke("watch", "--config", "watch.toml", status=2).stderr


def test_the_readme_starts_nightly_use_as_the_guide_does():
    _, nightly = blocks_of(ROOT / "README.md", "sh")
    [install] = blocks_of(GUIDE / "first-figure.md", "sh")
    first_command, _ = steps_of(GUIDE / "unattended.md")[0]
    assert nightly.replace(" && ", "\n") == f"{install}slabwatch {first_command}\n"


def test_the_first_live_day_closes(installation, spawn):
    for line in blocks_of(GUIDE / "running-live.md", "sh")[0].splitlines():
        arguments = line.removesuffix("&").split()[1:]
        (spawn if line.endswith("&") else slabwatch)(*arguments, installation=installation)
    assert "1,32,00,000.00" in invoke("explain", "--client", "ASHA", "--from", "out/live").stdout


def test_the_python_examples_run():
    follow(GUIDE / "python.md")
    names = {}
    exec("".join(blocks_of(GUIDE / "python.md", "python")), names)
    assert list(names["charges"]["client"]) == ["A101", "M401"]
