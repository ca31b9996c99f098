import pytest

from support.watching import Watching, Webhook


@pytest.fixture
def hook():
    with Webhook() as hook:
        yield hook


@pytest.fixture
def watching(tmp_path, hook):
    watching = Watching(tmp_path, hook)
    yield watching
    watching.stop()
