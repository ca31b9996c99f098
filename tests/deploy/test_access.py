"""TLS, SASL and passwords on real servers. No secret reaches any output, and SIGTERM stops every service."""

import asyncio
import dataclasses
import json
import re
import subprocess
import uuid
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pytest

from slabwatch.demo.servers import Kafka, Redis, free_port
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.kafka import clients
from slabwatch.streams.settings import Installation, KafkaSecurity
from support.clusters import Sentinel
from support.prometheus import fetch
from support.servers import eventually, slabwatch

pytestmark = pytest.mark.servers

MARK = "s3cret"  # In every secret here, right or wrong, so that one search finds any of them.
KAFKA_PASSWORD = f"kafka-{MARK}"
REDIS_PASSWORD = f"redis@/#{MARK}"
TOKEN = f"console-{MARK}"


class Secured(NamedTuple):
    pems: Path
    kafka_ports: dict
    redis_port: int

    def installation(self, protocol, mechanism="PLAIN", redis_password=REDIS_PASSWORD, redis_ca="ca", **changes):
        security = KafkaSecurity(protocol, mechanism, ca=f"{self.pems}/ca.pem")
        if protocol == "SSL":
            changes = {"certificate": f"{self.pems}/client.pem", "key": f"{self.pems}/client.key", **changes}
        else:
            changes = {"username": "desk", "password": KAFKA_PASSWORD, **changes}
        address = f"127.0.0.1:{self.redis_port}"
        redis = f"rediss://:{quote(redis_password, safe='')}@{address}?ssl_ca_certs={self.pems}/{redis_ca}.pem"
        kafka = f"127.0.0.1:{self.kafka_ports[protocol]}"
        return Installation(kafka, redis, uuid.uuid4().hex, dataclasses.replace(security, **changes))


def certify(folder, name, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
    command = ["openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-days", "2", "-out", f"{name}.pem", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def make_certificates(folder):
    for authority in ("ca", "stranger"):
        certify(folder, authority)  # With no key usage, which Python's strict checks refuse from 3.13 on.
    for holder in ("server", "client"):
        extensions = ["-addext", "basicConstraints=CA:FALSE", "-addext", "subjectAltName=IP:127.0.0.1"]
        certify(folder, holder, "-CA", "ca.pem", "-CAkey", "ca.key", *extensions)
    (folder / "keystore.pem").write_text((folder / "server.key").read_text() + (folder / "server.pem").read_text())


def secured_kafka(folder, ports):
    mechanisms = ("SCRAM-SHA-256", "SCRAM-SHA-512")
    users = [f"--add-scram={mechanism}=[name=desk,password={KAFKA_PASSWORD}]" for mechanism in mechanisms]
    kafka = Kafka(folder / "kafka", format_options=users)
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    plain = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_desk="{KAFKA_PASSWORD}";'
    logins = {"PLAIN": plain, **dict.fromkeys(mechanisms, scram)}
    kafka.settings = {
        "listeners": ",".join([kafka.listeners, *(f"{name}://127.0.0.1:{port}" for name, port in ports.items())]),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": f"{folder}/keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": f"{folder}/ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(logins),
        **{
            f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config": login
            for listener in ("sasl_ssl", "sasl_plaintext")
            for mechanism, login in logins.items()
        },
    }
    return kafka


def secured_redis(folder):
    redis = Redis(folder / "redis")
    files = {"tls-cert-file": f"{folder}/server.pem", "tls-key-file": f"{folder}/server.key"}
    redis.settings = {
        "port": 0,
        "tls-port": redis.port,
        "tls-auth-clients": "no",
        "requirepass": REDIS_PASSWORD,
        **files,
    }
    return redis


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    make_certificates(folder)
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    with secured_redis(folder) as redis, secured_kafka(folder, ports):
        yield Secured(folder, ports, redis.port)


def init(installation, check=True):
    flags = ["--rules", "mcxccl", "--market-oi", "book", "--partitions", 1]
    return slabwatch("init", *flags, installation=installation, check=check)


@pytest.mark.parametrize(
    ("protocol", "mechanism", "log_format"),
    [("SSL", "PLAIN", "json"), ("SASL_SSL", "SCRAM-SHA-512", "debug"), ("SASL_PLAINTEXT", "PLAIN", "debug")],
)
def test_a_day_closes_over_secured_connections_and_every_service_stops(secured, spawn, protocol, mechanism, log_format):
    installation, port = secured.installation(protocol, mechanism), free_port()
    variables = {"SLABWATCH_LOG_FORMAT": log_format, "SLABWATCH_CONSOLE_TOKEN": TOKEN}
    results = [init(installation)]
    commands = (["worker"], ["blocker"], ["console", "--port", port])
    services = [spawn(*command, installation=installation, env=variables) for command in commands]

    results.append(slabwatch("simulate", "--send", "--trades", 100, "--clients", 50, installation=installation))
    results += [slabwatch("status", *flags, installation=installation) for flags in ([], ["--json"])]

    assert json.loads(results[-1].stdout)["last_close"]["revision"] == 1
    eventually(lambda: b"slabwatch_block_rupees" in fetch(port, "/metrics", TOKEN))
    assert [service.stop(timeout_seconds=10) for service in services] == [0, 0, 0]
    logs = "".join(service.output for service in services)
    assert MARK not in logs + "".join(result.stdout + result.stderr for result in results)
    if log_format == "json":
        assert {json.loads(line)["level"] for line in logs.splitlines()} == {"info"}
    else:
        assert "Traceback" not in logs


def test_the_other_scram_mechanism_works_too(secured):
    assert "Initialised" in init(secured.installation("SASL_SSL", "SCRAM-SHA-256")).stdout


@pytest.mark.parametrize(
    ("server", "protocol", "mistake", "cause"),
    [
        ("Kafka", "SASL_PLAINTEXT", {"password": f"wrong-{MARK}"}, "refused the login"),
        ("Kafka", "SASL_SSL", {"mechanism": "SCRAM-SHA-512", "password": f"wrong-{MARK}"}, "refused the login"),
        ("Kafka", "SASL_SSL", {"ca": None}, "TLS with .* its certificate was refused .*local issuer"),
        ("Kafka", "SSL", {"certificate": None, "key": None}, "TLS .* client certificate"),
        ("Redis", "SSL", {"redis_password": f"wrong-{MARK}"}, "refused the user or password"),
        ("Redis", "SSL", {"redis_ca": "stranger"}, "TLS with .* its certificate was refused"),
    ],
)
def test_a_refused_connection_names_the_server_the_cause_and_no_secret(secured, server, protocol, mistake, cause):
    refused = init(secured.installation(protocol, **mistake), check=False)
    port = secured.kafka_ports[protocol] if server == "Kafka" else secured.redis_port
    assert refused.returncode == 1
    assert f"{server} at 127.0.0.1:{port}" in refused.stderr and re.search(cause, refused.stderr), refused.stderr
    assert "Traceback" not in refused.stderr
    assert MARK not in refused.stdout + refused.stderr


@pytest.mark.parametrize(
    ("protocol", "host", "listener", "cause"),
    [
        ("SSL", "localhost", "SSL", "TLS with .* not valid for 'localhost'"),
        ("SSL", "127.0.0.1", "SASL_PLAINTEXT", "TLS .* does not speak TLS"),
        ("SASL_PLAINTEXT", "127.0.0.1", "SASL_SSL", "that port may want TLS"),
    ],
)
def test_the_wrong_name_or_port_for_tls_is_told(secured, protocol, host, listener, cause):
    installation = dataclasses.replace(secured.installation(protocol), kafka=f"{host}:{secured.kafka_ports[listener]}")
    with pytest.raises(SlabwatchError, match=cause):
        asyncio.run(clients.start_admin(installation))


def test_redis_is_reached_through_a_sentinel_over_tls(secured, tmp_path):
    master = Redis(tmp_path)
    master.port, pems = secured.redis_port, secured.pems
    sentinel = Sentinel(tmp_path, master, "main", 1, {"port": 0, "tls-auth-clients": "no", "tls-replication": "yes"})
    files = {"tls-cert-file": "server.pem", "tls-key-file": "server.key", "tls-ca-cert-file": "ca.pem"}
    sentinel.settings |= {"tls-port": sentinel.port, **{name: pems / file for name, file in files.items()}}
    login = f":{quote(REDIS_PASSWORD, safe='')}"
    url = f"rediss+sentinel://{login}@127.0.0.1:{sentinel.port}/main/1?ssl_ca_certs={pems}/ca.pem"
    with sentinel:
        assert "Initialised" in init(dataclasses.replace(secured.installation("SSL"), redis=url)).stdout


@pytest.mark.parametrize("command", ["worker", "blocker"])
def test_a_service_with_the_wrong_password_stops_without_logging_it(secured, command):
    installation = secured.installation("SASL_SSL", password=f"wrong-{MARK}")
    refused = slabwatch(command, "--log-format", "debug", installation=installation, check=False)
    assert refused.returncode == 1
    assert MARK not in refused.stdout + refused.stderr


def test_neither_help_nor_a_broken_settings_file_shows_a_secret(tmp_path):
    (tmp_path / "good.toml").write_text(f'redis = "redis://:{MARK}@127.0.0.1"\nkafka_password = "{MARK}"\n')
    (tmp_path / "broken.toml").write_text(f"kafka_password = {MARK}\n")
    results = [slabwatch("status", "--config", path, "--help", check=False) for path in sorted(tmp_path.iterdir())]
    assert [result.returncode for result in results] == [2, 0]
    assert MARK not in "".join(result.stdout + result.stderr for result in results)
