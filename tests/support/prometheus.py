"""Reading metrics, and a real Prometheus to scrape them."""

import contextlib
import json
import subprocess
import urllib.parse
import urllib.request

import yaml
from prometheus_client.parser import text_string_to_metric_families

from slabwatch.demo.servers import Child, free_port
from support.grafana import DEPLOY

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(port, path, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with _DIRECT.open(urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers), timeout=20) as reply:
        return reply.read()


def values(exposition, name, **labels):
    """The values of the series of this name that have these labels."""
    samples = [sample for family in text_string_to_metric_families(exposition.decode()) for sample in family.samples]
    return [sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items()]


def assert_promtool_is_silent(exposition):
    done = subprocess.run(["promtool", "check", "metrics"], input=exposition, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@contextlib.contextmanager
def prometheus(folder, ports, token):
    """With the shipped configuration, pointed at `ports` by job. Gives a function that runs a query."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "1s"
    (folder / "token").write_text(token)
    for job in config["scrape_configs"]:
        job["static_configs"] = [{"targets": [f"127.0.0.1:{ports[job['job_name'].removeprefix('slabwatch-')]}"]}]
        if "authorization" in job:
            job["authorization"]["credentials_file"] = str(folder / "token")
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    port = free_port()
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/series"]

    def query(expression):
        return json.loads(fetch(port, "/api/v1/query?" + urllib.parse.urlencode({"query": expression})))["data"][
            "result"
        ]

    with Child(
        "Prometheus", ["prometheus", *flags, f"--web.listen-address=127.0.0.1:{port}"], folder / "log"
    ) as server:
        server.wait_for_output("Server is ready")
        yield query
