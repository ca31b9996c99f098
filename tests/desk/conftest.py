import pytest

from support.desk import run_folder
from support.treasury import mcx_folder


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The small book, run to the close of its second day."""
    return run_folder(tmp_path_factory.mktemp("desk"))


@pytest.fixture(scope="session")
def mcx(tmp_path_factory):
    return mcx_folder(tmp_path_factory.mktemp("mcx") / "out")
