"""`slabwatch audit`: check that what was published and stored follows from the record."""

import datetime as dt
from pathlib import Path

import click

from slabwatch.cli.options.common import DATE, folder_option, json_option
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import print_json, print_table, printable, progress, tell
from slabwatch.cli.process import never_freed
from slabwatch.record.audit import FolderAudit, audit_folder
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import counted, grouped
from slabwatch.streams.client.connected import on_servers
from slabwatch.streams.records.verdict import Audit, Difference
from slabwatch.streams.settings import Installation


@click.command(short_help="Work the figures out again from the record, and compare them.")
@click.argument("date", type=DATE, required=False)
@folder_option("A folder that `run` wrote, in place of Kafka.")
@with_installation
@click.option("--no-tables", is_flag=True, help="Leave Redis out, and compare only what was published.")
@json_option
def audit(
    date: dt.date | None, folder: Path | None, installation: Installation, no_tables: bool, as_json: bool
) -> None:
    """\b
    Example: slabwatch audit 2026-12-21

    Work everything out again from Kafka, from the start of DATE until now, and compare it with the published events,
    finals, blocks and rejects and with the tables in Redis. With no DATE, go as far back as Kafka keeps. It changes
    nothing, and workers may be running. The exit status is 1 if anything differs.

    With --from, check that every kept input, final and report of DATE, or of all days, is as it was written, and that
    the inputs give the finals again.
    """
    if folder is not None:
        _audit_folder(Folder(folder), date, as_json)
    else:
        _audit_installation(installation, date, no_tables, as_json)


def _audit_folder(folder: Folder, date: dt.date | None, as_json: bool) -> None:
    with progress("Auditing") as show:
        outcome = audit_folder(folder, date, show)
    print_json(outcome) if as_json else _print_folder_audit(outcome, folder.path)
    if differences := [difference for day in outcome.days for difference in day.differences]:
        raise SlabwatchError("\n  ".join(["The audit failed.", *map(printable, dict.fromkeys(differences))]))


def _audit_installation(installation: Installation, date: dt.date | None, no_tables: bool, as_json: bool) -> None:
    from slabwatch.streams.records.audit import audit_installation  # It needs orjson, which comes with Kafka's client.

    with never_freed(), progress("Auditing") as show:
        outcome = on_servers(installation, lambda servers: audit_installation(servers, date, not no_tables, show))
    print_json(outcome) if as_json else _print_audit(outcome)
    if behind := [f"{grouped(each.unapplied)} of {each.unit}" for each in outcome.replayed if each.unapplied]:
        tell(f"Some records were not yet applied, so not all that they cause was looked for: {', '.join(behind)}.")
    if outcome.upgraded:
        tell(
            "An earlier release did some of this work, so its finals, blocks, rejects and positions were compared, and "
            "no event. Everything is compared again from the first close after the upgrade."
        )
    if outcome.first is not None:
        raise SlabwatchError(f"The audit failed. The first difference is in the {_described(outcome.first)}")


def _print_audit(outcome: Audit) -> None:
    records = grouped(sum(stretch.end - stretch.start for stretch in outcome.replayed))
    after = max((stretch.after for stretch in outcome.replayed if stretch.after), default=None)
    print_table(
        f"Replayed {records} records, from {f'the close of {after}' if after else 'the first'}",
        ["What", ">Compared", ">Unchecked", ">Differences"],
        (
            [subject, grouped(tally.compared), grouped(tally.unchecked), grouped(tally.differences)]
            for subject, tally in outcome.tallies.items()
        ),
    )
    for difference in list(outcome.firsts.values())[1:]:
        click.echo(f"\nAlso in the {_described(difference)}")
    if outcome.agrees:
        click.echo("\nNo difference.")


def _described(difference: Difference) -> str:
    field = f", field {difference.field}" if difference.field else ""
    found, expected = difference.found or "nothing", difference.expected or "nothing"
    lines = [f"{difference.subject}: {difference.where}{field}", f"  found:    {found}", f"  expected: {expected}"]
    return "\n".join(map(printable, lines))


def _print_folder_audit(audit: FolderAudit, folder: Path) -> None:
    rows = (
        [day.date, day.revision, day.files, day.inputs, day.recomputed, day.state + (", stale" if day.stale else "")]
        for day in audit.days
    )
    print_table(f"Audit of {folder}", ["Day", ">Revision", ">Files", ">Inputs", ">Recomputed", "Outcome"], rows)
    click.echo()
    for day in audit.days:
        for reason in day.unchecked:
            click.echo(f"Unchecked on {day.date}: {reason}")
    if audit.agrees:
        unchecked = len([day for day in audit.days if day.state == "unchecked"])
        click.echo(f"No difference, but {counted(unchecked, 'day')} went unchecked." if unchecked else "No difference.")
