"""`make test-lowest` and `make test-python`: the product, compiled, in a new environment with other versions."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from support.places import ROOT

# The last of these closes days on Kafka, with TLS.
ENGINE_AND_A_CLOSE = ["tests/engine", "tests/deploy/test_access.py"]
# Between them, these use every library that the product depends on.
EVERY_LIBRARY = [
    *ENGINE_AND_A_CLOSE,
    *("tests/state", "tests/schemas", "tests/margin", "tests/cli", "tests/console/test_api.py"),
    *("tests/files/reading/containers", "tests/files/test_reports.py", "tests/deploy/test_metrics.py"),
    "tests/streams/kafka",
    # The published files are written by the pinned msgspec, and an older one lays the same schemas out differently.
    *("-k", "not schemas_are_current and not openapi_file_is_current"),
]
TEST_TOOLS = ["pytest", "pytest-timeout", "hypothesis", "jsonschema", "openpyxl", "orjson", "PyYAML", "simplefix"]


def lowest_versions():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [dependency.replace(">=", "==") for dependency in dependencies]


def try_in(folder, python, pins, tests):
    """A copy of the tree is built, so that no compiled module of another Python is left in this one."""
    source, own_python = folder / "source", folder / "venv/bin/python"
    unwanted = [line.rstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", *unwanted))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for command in (
        [python, "-m", "venv", folder / "venv"],
        [own_python, "-m", "pip", "install", "--quiet", f"{source}[kafka]", *pins, *TEST_TOOLS],
        [own_python, "-Pc", "import sys, slabwatch.engine as e; print(sys.version); assert e.IS_COMPILED"],
        [own_python, "-Pm", "pytest", "--quiet", *tests],
    ):
        if status := subprocess.run(command, cwd=source, env=environment).returncode:
            return status
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the interpreter to use")
    parser.add_argument("--lowest", action="store_true", help="the lowest versions of the libraries, not the newest")
    given = parser.parse_args()
    pins, tests = (lowest_versions(), EVERY_LIBRARY) if given.lowest else ([], ENGINE_AND_A_CLOSE)
    with tempfile.TemporaryDirectory(prefix="slabwatch-") as folder:
        sys.exit(try_in(Path(folder), given.python, pins, tests))
