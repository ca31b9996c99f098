import pytest

from slabwatch.desk.source.saved import FolderReader
from support.browser import chromium, open_page
from support.console import console_for_members, console_on
from support.desk import run_folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_folder(tmp_path_factory.mktemp("console"))


@pytest.fixture(scope="module")
def console(folder):
    """With no token."""
    with console_on(FolderReader(folder)) as client:
        yield client


@pytest.fixture(scope="module")
def guarded(folder):
    """Its client holds the token for every row. `TOKENS` has the others."""
    with console_for_members(folder) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser, console):
    with open_page(console.url, browser) as opened:
        yield opened
