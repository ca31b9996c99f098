import pytest

from slabwatch.desk.source.saved import folder_source
from support.console import TOKENS, console_on
from support.desk import run_folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_folder(tmp_path_factory.mktemp("console"))


@pytest.fixture(scope="module")
def console(folder):
    """With no token."""
    with console_on(folder_source(folder)) as client:
        yield client


@pytest.fixture(scope="module")
def guarded(folder):
    """Its client holds the token for every row. `TOKENS` has the others."""
    (folder.parent / "tokens.toml").write_text(TOKENS)
    with console_on(folder_source(folder), "for-everyone", folder.parent / "tokens.toml") as client:
        yield client
