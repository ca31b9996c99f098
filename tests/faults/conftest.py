import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from support.desk import invoke


class Case:
    """One of the folders here as the working directory, with every run into `out`."""

    def run(self, arguments):
        done = invoke("run", *arguments.split(), "--out", "out")
        assert "Warning" not in done.stderr
        return done

    def refusal(self, arguments, cause=None):
        said = invoke("run", *arguments.split(), "--out", "out", status=1).stderr
        assert cause is None or f"\n  {cause}: " in said, said
        return said

    def start(self, more=""):
        return self.run(f"d1 --rules r.toml {more}")

    def final(self, date=None):
        path = Path("out", date, "final.json") if date else max(Path("out").glob("*/final.json"))
        return json.loads(path.read_text())

    def rupees(self, date=None):
        return sum((Decimal(block["amount"]) for block in self.final(date)["blocks"]), Decimal(0))

    def crore(self, date=None):
        return f"{self.rupees(date).scaleb(-7).normalize():f}"


@pytest.fixture
def case(tmp_path, monkeypatch):
    def entered(name):
        [source] = Path(__file__).parent.glob(f"*/{name}")
        monkeypatch.chdir(shutil.copytree(source, tmp_path / name))
        return Case()

    return entered
