"""The queries that Grafana would run, from the files that it is given."""

import json

import yaml

from support.places import ROOT

DEPLOY = ROOT / "deploy"


def alert_queries():
    groups = yaml.safe_load((DEPLOY / "grafana/provisioning/alerting/rules.yml").read_text())["groups"]
    return {rule["title"]: rule["data"][0]["model"]["expr"] for group in groups for rule in group["rules"]}


def panel_queries():
    """By panel title, panel number and query name."""
    return {
        (panel["title"], panel["id"], target["refId"]): target["expr"]
        for path in (DEPLOY / "grafana/dashboards").glob("*.json")
        for panel in json.loads(path.read_text())["panels"]
        for target in panel["targets"]
    }
