"""Writes docs/generated from the code. Run it with `make reference`."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
import msgspec
import yaml

from slabwatch.cli.audiences import COMMANDS, COMMANDS_BY_AUDIENCE
from slabwatch.cli.main import main
from slabwatch.console import openapi
from slabwatch.engine.checks.catalog import CHECKS
from slabwatch.schemas import documents, metrics, tables

_DOCS = Path(__file__).parent
_NOTICE = "<!-- Written by `make reference`, from the code. -->"
_WIDTH = 110
_PUBLIC_ROWS = (tables.ClientRow, tables.ContractRow, tables.MemberRow, tables.Summary, tables.ExposureRow)


def pages() -> dict[Path, str]:
    made = {
        "commands": _commands(),
        "settings": _settings(),
        "checks": _checks(),
        "api": _api(),
        "messages": _messages(),
        "metrics": _metrics(),
    }
    return {
        _DOCS / "generated" / f"{name}.md": "\n\n".join([_NOTICE, *paragraphs]) + "\n"
        for name, paragraphs in made.items()
    }


def _commands() -> Iterator[str]:
    root = main.make_context("slabwatch", [], terminal_width=_WIDTH, resilient_parsing=True)
    yield "# Commands\n\nThis is the `--help` of every command."
    yield "\n".join(
        f"- {audience}: " + ", ".join(f"[`{name}`](#{name})" for name in names)
        for audience, names in COMMANDS_BY_AUDIENCE.items()
    )
    for audience, names in COMMANDS_BY_AUDIENCE.items():
        yield f"## {audience}"
        for name in names:
            yield from _help(main, name, root)


def _help(group: click.Group, name: str, parent: click.Context) -> Iterator[str]:
    """A command's help, and then that of its subcommands."""
    command = group.get_command(parent, name)
    assert command is not None
    context = click.Context(command, parent, name)
    yield f"### {context.command_path.removeprefix('slabwatch ')}\n\n```text\n{context.get_help()}\n```"
    if isinstance(command, click.Group):
        for subcommand in command.list_commands(context):
            yield from _help(command, subcommand, context)


def _settings() -> Iterator[str]:
    context, rows = click.Context(main), {}
    for name in COMMANDS:
        for option in main.get_command(context, name).params:
            if option.envvar and option.name != "config":
                key = option.envvar.removeprefix("SLABWATCH_").lower()
                flag = "" if option.hidden else _codes(option.opts)
                default = f"`{option.default}`" if type(option.default) in (str, int) else ""
                choices = option.type.choices if isinstance(option.type, click.Choice) else ()
                rows.setdefault(key, (f"`{key}`", f"`{option.envvar}`", flag, default, _codes(choices)))
    yield "# Settings\n\nA flag wins over its variable, which wins over the key in the TOML file that `--config` names."
    yield _table(("Key", "Variable", "Flag", "Default", "Choices"), (rows[key] for key in sorted(rows)))


def _checks() -> Iterator[str]:
    yield "# Checks\n\nThese [refuse a close](../broker/checks.md). Those with no cause are only a final's `warnings`."
    yield "While a day is open, a check that *marks* makes the live figures provisional."
    rows = [
        (
            f"`{check.cause}`" if check.cause else "",
            f"`{check.name}`{', marks' if check.marks else ''}",
            check.sentence,
            check.remedy,
        )
        for check in CHECKS
    ]
    yield _table(("Cause", "Check", "What it finds", "Remedy"), rows)


def _api() -> Iterator[str]:
    document = json.loads(openapi.document())
    yield f"# The API\n\n{document['info']['description']}"
    yield "[`/openapi.json`](../../console/published/openapi.json) has the same, with every type."
    yield "## Routes"
    rows = [
        (
            f"`{method.upper()} {path}`",
            operation["summary"],
            _codes(parameter["name"] for parameter in operation.get("parameters", ())),
        )
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    ]
    yield _table(("Route", "What it does", "Parameters"), rows)
    yield "## Answers\n\nA command's `--json` and `Desk` give the same fields as the route of the same name."
    yield from _fields(document["components"]["schemas"])


def _messages() -> Iterator[str]:
    document = json.loads(documents.documents()["asyncapi.json"])
    yield "# Messages and rows\n\n[`schemas/published`](../../schemas/published) has JSON Schemas and `asyncapi.json`."
    rows = [
        (f"`slabwatch.{topic}`", f"`{name}`", message["bindings"]["kafka"]["key"]["description"])
        for topic, channel in document["channels"].items()
        for name, message in channel["messages"].items()
    ]
    yield _table(("Topic", "`type`", "Key"), rows)
    yield "## Messages"
    yield from _fields(document["components"]["schemas"])
    yield "## Rows in Redis"
    _, schemas = msgspec.json.schema_components(_PUBLIC_ROWS)
    yield from _fields({row.__name__: schemas[row.__name__] for row in _PUBLIC_ROWS})


def _fields(schemas: dict[str, Any]) -> Iterator[str]:
    for name, schema in schemas.items():
        yield f"### {name}"
        if description := schema.get("description"):
            yield "\n".join(line.strip() for line in description.splitlines())
        if "enum" in schema:
            yield f"One of {_codes(schema['enum'])}."
        lines = []
        for field, kind in schema.get("properties", {}).items():
            remarks = [_codes(kind["enum"])] if "enum" in kind else []
            if field not in schema.get("required", ()):
                remarks.append("optional")
            lines.append(f"`{field}` ({'; '.join(remarks)})" if remarks else f"`{field}`")
        if lines:
            yield f"Fields: {', '.join(lines)}."


def _metrics() -> Iterator[str]:
    yield "# Metrics and alerts\n\n## Metrics"
    declared = [metric for metric in vars(metrics).values() if isinstance(metric, metrics.Metric)]
    rows = [(f"`{metric.name}`", metric.kind, metric.help, _codes(metric.labels)) for metric in declared]
    yield _table(("Name", "Kind", "Meaning", "Labels"), rows)
    yield "## Alerts\n\nThe conditions leave out the clause by which an alert stands through an outage."
    groups = yaml.safe_load((_DOCS.parent / "deploy/prometheus/alerts.yml").read_text())["groups"]
    alerts = [
        (f"`{rule['alert']}`", rule["labels"]["severity"], rule.get("for", ""), f"`{_condition(rule['expr'])}`")
        for group in groups
        for rule in group["rules"]
    ]
    yield _table(("Alert", "Severity", "After", "Condition"), alerts)


def _condition(expression: str) -> str:
    condition, _, _ = expression.partition(" or 0 * max without")
    return condition


def _codes(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in line)} |" for line in lines)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
