"""Reading metrics, and a real Prometheus to scrape them."""

import contextlib
import http.server
import json
import subprocess
import threading
import urllib.parse
import urllib.request

import yaml
from prometheus_client.parser import text_string_to_metric_families

from slabwatch.demo.servers import Child, free_port
from support.grafana import DEPLOY
from support.servers import eventually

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
def prometheus(folder, ports, token, alertmanager=None):
    """With the shipped configuration, pointed at `ports` by job. Gives a function that runs a query."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "1s"
    (folder / "token").write_text(token)
    # The same rules, ten times as fast.
    rules = (DEPLOY / "prometheus/alerts.yml").read_text()
    for slow, fast in {"interval: 10s": "interval: 1s", "for: 1m": "for: 6s", "30s": "3s"}.items():
        rules = rules.replace(slow, fast)
    (folder / "alerts.yml").write_text(rules)
    if alertmanager:
        config["alerting"] = {"alertmanagers": [{"static_configs": [{"targets": [f"127.0.0.1:{alertmanager}"]}]}]}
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


@contextlib.contextmanager
def alertmanager(folder):
    """Gives its port, and a list to which each alert that it delivers is added."""
    delivered, port = [], free_port()

    class Webhook(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            delivered.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
            self.send_response(200)
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        receiver = {"url": f"http://127.0.0.1:{webhook.server_port}/", "send_resolved": True}
        config = {
            "route": {"receiver": "desk", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"},
            "receivers": [{"name": "desk", "webhook_configs": [receiver]}],
        }
        (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
        flags = [f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}/notified"]
        flags += [f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="]
        with Child("Alertmanager", ["prometheus-alertmanager", *flags], folder / "alertmanager.log"):
            eventually(lambda: fetch(port, "/-/ready"))
            yield port, delivered
        webhook.shutdown()
