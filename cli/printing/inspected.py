"""What `inspect` found, for people."""

from typing import Any

import click
import msgspec
import tomli_w

from slabwatch.cli.printing.output import print_table, printable
from slabwatch.files.reading.inspection import InspectedFile
from slabwatch.schemas.numbers import counted, grouped

_LISTED = 8


def print_inspected(found: InspectedFile) -> None:
    what = f"{found.kind}, from {found.layout}" if found.kind else found.outcome
    click.secho(f"\n{printable(found.file)}: {what}", bold=True)
    for label, text in _facts(found):
        if text:
            click.echo(f"  {label + ':':<10} {printable(text)}")
    if found.first_rows:
        rows = [{key: _cell(value) for key, value in row.items()} for row in found.first_rows]
        headings = list(dict.fromkeys(key for row in rows for key in row))
        print_table("Its first rows, as read", headings, ([row.get(key) for key in headings] for row in rows))
    if found.read_layout:
        click.echo("\nA layout to start from, for the settings file:\n\n[[read_layout]]")
        text = tomli_w.dumps(msgspec.to_builtins(found.read_layout)).replace("\n[columns]", "\n[read_layout.columns]")
        click.echo("\n".join(map(printable, text.splitlines())))


def _facts(found: InspectedFile) -> list[tuple[str, str]]:
    others = ", ".join(f"{counted(count, 'row')} of {name}" for name, count in sorted(found.other_exchanges.items()))
    unreadable = f", and {grouped(found.unreadable)} that would be rejected" if found.unreadable else ""
    return [
        ("Refused" if found.outcome == "refused" else "Why", found.reason or ""),
        ("Columns", ", ".join(f"{column.heading} = {column.field}" for column in found.columns if column.field)),
        ("Ignored", ", ".join(column.heading for column in found.columns if not column.field)),
        *(("Reading", f"{name}: {how}") for name, how in found.how.items()),
        ("Dates", _some(found.dates)),
        ("Gives", counted(found.messages, "message") + unreadable if found.outcome == "read" else ""),
        ("Left out", others),
        ("Unknown", _some(found.unknown_symbols)),
        *(("Note", note) for note in found.notes),
    ]


def _some(texts: list[str]) -> str:
    if len(texts) <= _LISTED:
        return ", ".join(texts)
    return f"{', '.join(texts[: _LISTED - 1])} ... {texts[-1]} ({grouped(len(texts))} in all)"


def _cell(value: Any) -> str:
    return printable("/".join(value.values()) if isinstance(value, dict) and "cm" in value else str(value))
