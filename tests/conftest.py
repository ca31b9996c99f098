"""Fixtures for tests on real Kafka and Redis. A server that cannot start fails its tests, and never skips them."""

import contextlib
import uuid
from dataclasses import astuple

import pytest

from slabwatch.demo.servers import Child, Servers, local_servers
from slabwatch.schemas.errors import SlabwatchError
from support.servers import COMMAND, environment
from support.tools import put_on_path

_STARTED = pytest.StashKey()


def _start_once(config):
    """The servers' addresses, or why they did not start."""
    if _STARTED not in config.stash:
        running = contextlib.ExitStack()
        config.add_cleanup(running.close)
        try:
            config.stash[_STARTED] = astuple(running.enter_context(local_servers()))
        except SlabwatchError as error:
            config.stash[_STARTED] = str(error)
    return config.stash[_STARTED]


def pytest_configure():
    put_on_path()


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """Under xdist the controller owns the servers, since it outlives every worker."""
    node.workerinput["servers"] = _start_once(node.config)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "servers" in item.fixturenames:
            item.add_marker("servers")


@pytest.fixture(scope="session")
def servers(pytestconfig):
    """One Kafka and one Redis for the whole run. A test that stops or wipes a server starts its own."""
    shared = getattr(pytestconfig, "workerinput", {}).get("servers")
    started = shared or _start_once(pytestconfig)
    if isinstance(started, str):
        pytest.fail(started, pytrace=False)
    return Servers(*started)


@pytest.fixture
def installation(servers):
    """A prefix of its own on the shared servers, not yet initialised."""
    return servers.installation(f"test-{uuid.uuid4().hex[:12]}")


@pytest.fixture
def spawn(tmp_path_factory):
    """`spawn("worker", installation=...)` starts a command and returns its `Child`. A failed test shows the output."""
    folder = tmp_path_factory.mktemp("logs")
    children = []

    def start(*args, installation=None, env=None):
        name = f"{args[0]}-{len(children)}"
        variables = environment(installation, **{"PYTHONUNBUFFERED": "1", **(env or {})})
        children.append(Child(name, [*COMMAND, *map(str, args)], folder / f"{name}.log", variables))
        return children[-1]

    yield start
    for child in children:
        child.kill()
        print(f"--- {child.name}\n{child.output[-8000:]}")
