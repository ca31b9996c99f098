import pytest

from support.running import Running


@pytest.fixture
def running(installation, tmp_path):
    with Running(installation, tmp_path) as running:
        yield running
