"""The deployment files, checked with whatever runs with no Docker engine, no cluster and no Grafana."""

import json
import re
import shutil
import subprocess
import sys
import tomllib

import click
import kubernetes_validate
import pytest
import yaml

from slabwatch.cli.main import main
from slabwatch.console.access import Access
from slabwatch.schemas import metrics
from support.grafana import DEPLOY, alert_queries, panel_queries

ROOT = DEPLOY.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
MANIFESTS = DEPLOY / "kubernetes"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read(path):
    return yaml.safe_load(path.read_text())


def read_toml(path):
    return tomllib.loads(path.read_text())


def assert_parses(arguments):
    context = click.Context(main)
    main.get_command(context, arguments[0]).make_context(arguments[0], list(arguments[1:]), parent=context)


@pytest.fixture(scope="module")
def services():
    return json.loads(run("docker-compose", "--profile", "demo", "config", "--format", "json"))["services"]


def test_every_alert_fires_and_clears():
    run("promtool", "test", "rules", DEPLOY / "prometheus/alerts_test.yml")
    checks = [
        check for test in read(DEPLOY / "prometheus/alerts_test.yml")["tests"] for check in test["alert_rule_test"]
    ]
    for alert in alert_queries():
        firing = "".join("F" if check.get("exp_alerts") else "-" for check in checks if check["alertname"] == alert)
        assert "F-" in firing, alert


def test_grafanas_files_are_not_stale(tmp_path):
    run(sys.executable, DEPLOY / "grafana/generate.py", tmp_path)
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(written) == 3
    for name in written:
        assert (DEPLOY / "grafana" / name).read_text() == (tmp_path / name).read_text(), "Run `make grafana`."


def test_grafanas_files_refer_to_each_other_and_keep_its_limits():
    provisioning = DEPLOY / "grafana/provisioning"
    [source] = read(provisioning / "datasources/prometheus.yml")["datasources"]
    [contact] = read(provisioning / "alerting/contact.yml")["contactPoints"]
    groups = read(provisioning / "alerting/rules.yml")["groups"]
    rules = [rule for group in groups for rule in group["rules"]]
    assert all(int(group["interval"].removesuffix("s")) % 10 == 0 for group in groups)
    assert len({rule["uid"] for rule in rules if len(rule["uid"]) <= 40}) == len(rules)
    assert {rule["notification_settings"]["receiver"] for rule in rules} == {contact["name"]}
    assert {rule["data"][0]["datasourceUid"] for rule in rules} == {source["uid"]}
    for dashboard in (DEPLOY / "grafana/dashboards").glob("*.json"):
        assert {panel["datasource"]["uid"] for panel in json.loads(dashboard.read_text())["panels"]} == {source["uid"]}


def test_queries_name_only_declared_metrics_and_the_manual_lists_them_all():
    declared = {metric.name for metric in vars(metrics).values() if isinstance(metric, metrics.Metric)}
    queries = " ".join([*alert_queries().values(), *panel_queries().values()])
    assert {name.removesuffix("_bucket") for name in re.findall(r"slabwatch_\w+", queries)} <= declared
    manual = (ROOT / "docs/generated/metrics.md").read_text()
    assert [name for name in [*declared, *alert_queries()] if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", ["prometheus.yml", "kubernetes.yml"])
def test_prometheus_accepts_its_configuration(name):
    run("promtool", "check", "config", "--syntax-only", DEPLOY / "prometheus" / name)


def test_compose_pins_its_images_checks_health_and_stays_on_loopback(services):
    for name, service in services.items():
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+", service["image"]), name
        assert ("healthcheck" in service) == (name not in ("init", "secrets", "market")), name
        assert {port["host_ip"] for port in service.get("ports", [])} <= {"127.0.0.1"}, name
    assert [name for name, service in services.items() if "profiles" in service] == ["market"]


def test_no_container_depends_on_the_modes_of_the_checkouts_files(services):
    """Under umask 027 only their owner and group may read them, and no container runs as either."""
    assert [
        name for name, each in services.items() for mount in each.get("volumes", []) if mount["type"] == "bind"
    ] == []
    dockerfile = (DEPLOY / "Dockerfile.compose").read_text()
    stages = dict(re.findall(r"^FROM \S+:v?\d+\.\d+\.\d+\S* AS (\w+)\n((?:.+\n)+)", dockerfile, re.M))
    assert stages.keys() == {each["build"]["target"] for each in services.values() if "target" in each.get("build", {})}
    for line in re.findall("^COPY.*", dockerfile, re.M):
        _, mode, *sources, _ = line.split()
        for source in sources:
            assert (DEPLOY / source).exists() and mode == f"--chmod={755 if (DEPLOY / source).is_dir() else 644}"


def test_a_renamed_rule_is_deleted_from_grafana(tmp_path):
    def deleted_after(old, new):
        alerts.write_text(alerts.read_text().replace(old, new))
        run(sys.executable, copy / "grafana/generate.py")
        return [rule["uid"] for rule in read(copy / "grafana/provisioning/alerting/rules.yml")["deleteRules"]]

    copy = shutil.copytree(DEPLOY, tmp_path / "deploy")
    alerts = copy / "prometheus/alerts.yml"
    assert deleted_after("CloseMissed", "CloseLate") == ["slabwatch-close-missed"]
    assert deleted_after("CloseLate", "NoClose") == ["slabwatch-close-late", "slabwatch-close-missed"]
    assert deleted_after("NoClose", "CloseMissed") == ["slabwatch-close-late", "slabwatch-no-close"]


def test_prometheus_scrapes_the_ports_that_the_services_open(services):
    jobs = read(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"]
    targets = [target.split(":") for job in jobs for target in job["static_configs"][0]["targets"]]
    assert len(targets) == 4
    for host, port in targets:
        assert services[host]["command"][-1] == port


def test_compose_commands_are_ours_and_its_secrets_are_made_once(services, tmp_path, monkeypatch):
    shared, operators = tmp_path / "slabwatch", tmp_path / "operators"
    shared.mkdir()
    operators.mkdir()
    run(sys.executable, DEPLOY / "make_secrets.py", shared, operators)
    token, [operator] = (shared / "console-token").read_text(), read_toml(operators / "tokens.toml")["tokens"]
    run(sys.executable, DEPLOY / "make_secrets.py", shared, operators)
    assert read_toml(shared / "console.toml") == {"console_token": token}
    assert Access("0.0.0.0", tokens_file=operators / "tokens.toml").holder_of(operator["token"]).operator == "operator"
    for service in services.values():
        if "build" in service and service.get("command"):
            for name, value in service["environment"].items():
                monkeypatch.setenv(name, value)
            assert_parses([part.replace("/run", str(tmp_path)) for part in service["command"]])


def test_only_the_watcher_has_the_operators_token_and_it_serves_the_forms(services):
    mounts = [(name, mount.get("source")) for name, each in services.items() for mount in each.get("volumes", [])]
    assert {name for name, source in mounts if source == "operators"} == {"secrets", "watch"}
    command, [port] = services["watch"]["command"], services["watch"]["ports"]
    assert "--console" in command and command[-1] == str(port["target"])


def test_manifests_fit_kubernetes_schemas_and_run_our_commands(monkeypatch):
    kustomization = read(MANIFESTS / "kustomization.yaml")
    assert {*kustomization["resources"], "kustomization.yaml"} == {path.name for path in MANIFESTS.iterdir()}
    for name, value in read(MANIFESTS / "settings.yaml")["data"].items():
        monkeypatch.setenv(name, value)
    for name in kustomization["resources"]:
        for resource in yaml.safe_load_all((MANIFESTS / name).read_text()):
            kubernetes_validate.validate(resource, kubernetes_validate.latest_version(), strict=True)
            if pod := resource.get("spec", {}).get("template", {}).get("spec"):
                assert f"USER {pod['securityContext']['runAsUser']}\n" in (DEPLOY / "Dockerfile").read_text()
                assert_parses(pod["containers"][0]["args"])


def test_the_image_is_built_from_every_folder_of_the_package():
    sent = {line[1:] for line in (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines() if line[:1] == "!"}
    folders = PROJECT["tool"]["setuptools"]["package-dir"].values()
    assert sent == {*folders, "README.md", "constraints.txt", "pyproject.toml", "setup.py"}


def test_grafana_fetches_no_plugins(services):
    assert services["grafana"]["environment"]["GF_PLUGINS_PREINSTALL_DISABLED"] == "true"
