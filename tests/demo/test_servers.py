import os
import signal
import socket
import sys

import pytest
import redis

from slabwatch.demo.servers import Child, MissingProgramError, Redis, programs
from slabwatch.schemas.errors import SlabwatchError
from support.servers import eventually

OWNER = """
import signal, sys, time
from pathlib import Path
from slabwatch.demo.servers import Redis
signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background inherits it as ignored.
with Redis(Path(sys.argv[1])) as server:
    print(server.port, "is ready", flush=True)
    time.sleep(60)
"""


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_redis_keeps_its_port_and_only_what_was_saved_over_a_restart(tmp_path):
    with Redis(tmp_path / "a folder") as server, redis.from_url(server.url) as client:
        client.set("saved", 1)
        client.save()
        client.set("unsaved", 1)
        server.restart()
        assert client.keys() == [b"saved"]
    assert not listens(server.port)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_server_does_not_outlive_its_owner(tmp_path, ending):
    with Child("owner", [sys.executable, "-c", OWNER, tmp_path], tmp_path / "owner.log") as owner:
        owner.wait_for_output("is ready")
        port = int(owner.output.split()[0])
        assert listens(port)
        owner.send_signal(ending)
        owner.wait(30)
    eventually(lambda: not listens(port), timeout=10)


def test_a_server_that_cannot_start_says_why(tmp_path):
    with pytest.raises(SlabwatchError, match=r"(?s)Redis ended with status 1.*no-such-setting"):
        Redis(tmp_path, {"no-such-setting": "1"}).start()


def test_a_program_that_cannot_be_installed_is_named_with_its_package(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(MissingProgramError, match="apt-get install redis-server"):
        programs.require(programs.REDIS)


def test_a_java_that_is_too_old_for_kafka_counts_as_missing(tmp_path, monkeypatch):
    java = tmp_path / "java"
    java.write_text("#!/bin/sh\necho 'openjdk version \"11.0.2\"' >&2\n")
    java.chmod(0o755)
    monkeypatch.setenv("PATH", os.fspath(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(MissingProgramError, match="Install Java 17 or later"):
        programs.require(programs.JAVA)


def test_the_shared_servers_answer(servers):
    assert listens(int(servers.kafka.rpartition(":")[2]))
    assert redis.from_url(servers.redis).config_get("maxmemory-policy") == {"maxmemory-policy": "noeviction"}
