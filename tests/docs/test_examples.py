"""The commands on the pages, read from the pages, print what the pages show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from slabwatch.console.access import Access
from support.desk import invoke
from support.manual import PAGES, name_of, text_of
from support.places import ROOT
from support.servers import slabwatch

BROKER = ROOT / "docs/broker"
GUIDE = BROKER / "guide.md"


@pytest.fixture(autouse=True)
def _fresh_clone(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def blocks_of(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", text_of(page), re.DOTALL)


def steps_of(page):
    """Each command of the `console` blocks, with the lines shown below it."""
    return re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks_of(page, "console")), re.MULTILINE)


def follow(steps):
    for command, shown in steps:
        program, *words = shlex.split(command, comments=True)
        arguments = [each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])]
        if program == "cp":
            land(*arguments)
            continue
        printed = invoke(*arguments, status=int(command.partition("# exits ")[2] or 0)).stdout
        # The pages are read on any day.
        lines = (line.split() for line in re.sub(r"These figures are \d+ days old.", "", printed).splitlines())
        for line in shown.splitlines():
            assert line == "..." or line.split() in lines, f"{command} did not print {line!r}:\n{printed}"


def land(*paths):
    """One pass of the watcher stands in for the one that the guide leaves running."""
    *files, inbox = paths
    Path(inbox).mkdir(exist_ok=True)
    for file in files:
        shutil.copy(file, inbox)
    invoke("watch", inbox, "--out", "out/mcx", "--once")


@pytest.mark.parametrize("page", [page for page in PAGES if steps_of(page)], ids=name_of)
def test_a_page_is_true_by_itself(page):
    follow(steps_of(page))


def test_the_files_that_the_pages_show_are_the_examples():
    files = {text_of(path) for kind in ("*.csv", "*.toml") for path in (ROOT / "examples").rglob(kind)}
    terminal, _ = blocks_of(BROKER / "files.md", "toml")
    shown = [*blocks_of(GUIDE, "csv"), terminal]
    assert len(shown) == 3
    assert [block for block in shown if block not in files] == []


def test_the_watchers_settings_and_tokens_are_taken():
    tokens, settings = blocks_of(GUIDE, "toml")
    [member] = blocks_of(BROKER / "console.md", "toml")
    [recipient] = blocks_of(BROKER / "watch.md", "toml")
    _, layout = blocks_of(BROKER / "files.md", "toml")
    Path("tokens.toml").write_text(tokens.replace("paste it here", "first") + member.replace("paste it here", "second"))
    Path("watch.toml").write_text(settings + recipient + layout)
    assert "Give --out" in invoke("watch", "--config", "watch.toml", status=2).stderr
    assert Access("127.0.0.1", tokens_file=Path("tokens.toml")).holder_of("first").operator == "Asha"


def test_the_readme_starts_as_the_guide_does():
    nightly, _ = blocks_of(ROOT / "README.md", "sh")
    install, *_ = blocks_of(GUIDE, "sh")
    (first_command, _), *_ = steps_of(GUIDE)
    assert nightly.replace(" && ", "\n") == f"{install}{first_command}\n"


def test_the_first_live_day_closes(installation, spawn):
    for line in blocks_of(ROOT / "docs/kafka/setup.md", "sh")[0].splitlines():
        arguments = line.removesuffix("&").split()[1:]
        (spawn if line.endswith("&") else slabwatch)(*arguments, installation=installation)
    assert "1,32,00,000.00" in invoke("explain", "--client", "ASHA", "--from", "out/live").stdout


def test_the_python_example_runs():
    follow(steps_of(GUIDE)[:1])
    names = {}
    exec("".join(blocks_of(BROKER / "programs.md", "python")), names)
    assert names["may_send"]
    assert list(names["charges"]["client"]) == ["A101", "M401"]
