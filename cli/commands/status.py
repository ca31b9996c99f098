"""`slabwatch status`: where an installation or a firm's folders stand."""

import click
from msgspec.structs import asdict

from slabwatch.cli.options.common import json_option
from slabwatch.cli.options.fail_on import fail_on_option
from slabwatch.cli.options.inquiry import Inquiry, with_firms_desk
from slabwatch.cli.printing.output import print_json, tell
from slabwatch.cli.printing.status import print_blocks, print_status
from slabwatch.desk.answers import FirmStatus, FolderStatus, InstallationStatus


@click.command(short_help="Open days, the last close, backlog, rejects and late messages.")
@with_firms_desk
@fail_on_option("shortfall", "late", "warning", "limit")
@json_option
def status(inquiry: Inquiry) -> None:
    """\b
    Example: slabwatch status --json

    Show where a running installation stands. With --from, show each folder, and the firm's block over them all.
    """
    answer = inquiry.desk.status()
    parts = answer.folders if isinstance(answer, FirmStatus) else [answer]
    if inquiry.as_json:
        print_json(_flat(answer))
    else:
        for part in parts:
            print_status(part)
        print_blocks(answer, parts)
    closes = {each.folder: each.last_close.date for each in parts if isinstance(each, FolderStatus) and each.last_close}
    if len(set(closes.values())) > 1:
        tell(f"The total is of different days: {', '.join(f'{day} in {name}' for name, day in closes.items())}.")
    inquiry.exit_if_found()


def _flat(answer: FirmStatus | FolderStatus | InstallationStatus) -> dict[str, object]:
    """The servers' fields stand at the top, and a lone folder is listed as several are."""
    fields = asdict(answer)
    if isinstance(answer, InstallationStatus):
        return asdict(fields.pop("servers")) | fields
    return {"folders": [answer]} | fields
