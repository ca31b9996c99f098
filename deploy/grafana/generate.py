"""Writes Grafana's dashboards, and its alert rules from deploy/prometheus/alerts.yml. Run it as `make grafana`."""

import json
import re
import sys
from pathlib import Path
from typing import Any

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from panels import DATASOURCE, operations, risk

HERE = Path(__file__).parent
_HEADER = "# Written by `make grafana` from deploy/prometheus/alerts.yml. Change that file, not this one.\n"
# Grafana evaluates at other moments than Prometheus, and could see an outage before that alert is pending. So its rules
# stand for as long as Prometheus's own do.
_WHILE_UNKNOWN = ' and on () ALERTS{alertname="FiguresUnknown"}'
_RULES = "provisioning/alerting/rules.yml"


def grafana_rule(rule: dict[str, Any]) -> dict[str, Any]:
    words = [word.lower() for word in re.findall("[A-Z][a-z]*", rule["alert"])]
    query = {"refId": "A", "expr": rule["expr"].removesuffix(_WHILE_UNKNOWN), "instant": True, "range": False}
    # As in Prometheus, every series that the query gives is an alert, and no series means that all is well.
    any_value = {"refId": "B", "type": "threshold", "expression": "A"}
    conditions = [{"evaluator": {"type": "gt", "params": [-1]}}]
    return {
        "uid": "-".join(["slabwatch", *words]),
        "title": rule["alert"],
        "condition": "B",
        "for": rule.get("for", "0s"),
        "noDataState": "OK",
        "execErrState": "KeepLast" if rule["expr"].endswith(_WHILE_UNKNOWN) else "Error",
        "labels": rule["labels"],
        "annotations": {name: text.replace("$value", "$values.A.Value") for name, text in rule["annotations"].items()},
        "notification_settings": {
            "receiver": "slabwatch risk desk",
            "group_by": ["grafana_folder", "alertname", "commodity"],
            "group_wait": "10s",
            "group_interval": "1m",
        },
        "data": [
            {
                "refId": "A",
                "datasourceUid": DATASOURCE.uid,
                "relativeTimeRange": {"from": 600, "to": 0},
                "model": query,
            },
            {"refId": "B", "datasourceUid": "__expr__", "model": {**any_value, "conditions": conditions}},
        ],
    }


def alert_rules() -> str:
    source = yaml.safe_load((HERE.parent / "prometheus" / "alerts.yml").read_text())
    groups = [
        {"orgId": 1, "folder": "slabwatch", **group, "rules": [grafana_rule(rule) for rule in group["rules"]]}
        for group in source["groups"]
    ]
    rules = {"apiVersion": 1, "groups": groups}
    # Grafana goes on evaluating a rule that has left the file, unless the file says to delete it.
    retired = _every_uid(yaml.safe_load((HERE / _RULES).read_text())) - _every_uid(rules)
    rules["deleteRules"] = [{"orgId": 1, "uid": uid} for uid in sorted(retired)]
    return _HEADER + yaml.safe_dump(rules, sort_keys=False, width=120)


def _every_uid(rules: dict[str, Any]) -> set[str]:
    listed = [rule for group in rules["groups"] for rule in group["rules"]]
    return {rule["uid"] for rule in (*listed, *rules.get("deleteRules", ()))}


def write(folder: Path) -> None:
    files = {_RULES: alert_rules()}
    for name, builder in {"risk": risk(), "operations": operations()}.items():
        dashboard = json.loads(JSONEncoder().encode(builder.build()))
        for number, panel in enumerate(dashboard["panels"], start=1):
            panel["id"] = number
        files[f"dashboards/{name}.json"] = json.dumps(dashboard, indent=1, sort_keys=True) + "\n"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else HERE)
