"""`slabwatch watch`: the night, with nobody there."""

import asyncio
import datetime as dt
import gc
import threading
from pathlib import Path
from typing import Any

import click
import msgspec

from slabwatch.cli.options.common import ANY_FOLDER, FILE, MARKET_OI, json_option
from slabwatch.cli.options.console import ConsoleSettings, with_console_settings
from slabwatch.cli.options.groups import Flags, gathered
from slabwatch.cli.options.input_files import with_read_options
from slabwatch.cli.options.logs import log_option
from slabwatch.cli.options.settings import setting, with_installation
from slabwatch.cli.printing.output import print_json, tell
from slabwatch.cli.printing.summary import refusal_text
from slabwatch.cli.process import on_stop_signal
from slabwatch.files.batches import ReadOptions
from slabwatch.record import requests
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import WatchStatus
from slabwatch.streams.settings import Installation
from slabwatch.watch import watcher
from slabwatch.watch.news.courier import Courier
from slabwatch.watch.settings import DUE, Pace, Recipient, SftpAccess, WatchSettings

_ONCE_SETTLE_SECONDS = 1
# The books are millions of objects that live all day, and searching them often would hold up the live figures.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def _recipients(flags: Flags) -> tuple[Recipient, ...]:
    """Those of --notify join the settings file's. An address may hold a secret, so no message repeats one."""
    try:
        listed = [msgspec.json.decode(table, type=Recipient) for table in flags.pop("notify")]
    except msgspec.DecodeError as error:
        raise click.UsageError(f"A [[notify]] of the settings file is wrong: {error}") from None
    return tuple(dict.fromkeys([*listed, *map(Recipient, flags.pop("notify_urls"))]))


_with_recipients = gathered(
    "recipients",
    _recipients,
    click.option(
        "--notify",
        "notify_urls",
        multiple=True,
        metavar="URL",
        envvar="SLABWATCH_NOTIFY",
        show_envvar=True,
        help="An Apprise address to tell. Prefer the variable or the file: other users can see a flag.",
    ),
    click.option("--notify-table", "notify", multiple=True, hidden=True),
)


@click.command(short_help="Take files as they land, close each night, and tell people.")
@click.argument("inboxes", metavar="INBOX...", nargs=-1)
@click.option("--out", type=ANY_FOLDER, help="The folder to keep.")
@setting("--rules", help="As for `run`. It is needed only at first. With --send, the installation's are used.")
@setting("--market-oi", type=MARKET_OI, help="As for `run`.")
@click.option("--send", "sends", is_flag=True, help="Feed and close a running installation.")
@setting(
    "--due",
    type=click.DateTime(["%H:%M"]),
    default=f"{DUE:%H:%M}",
    show_default=True,
    metavar="HH:MM",
    help="When, in India, a day should be final.",
)
@click.option("--once", is_flag=True, help="Deal with what is there, and exit with 1 if a day is left refused.")
@_with_recipients
@click.option("--test-notify", "is_test", is_flag=True, help="Send each recipient a test message, and exit.")
@setting("--known-hosts", "sftp_known_hosts", type=FILE, help="SFTP servers' keys.  [default: ~/.ssh/known_hosts]")
@setting("--sftp-key", type=FILE, help="A private key, in place of the user's own.")
@setting("--sftp-password", hidden=True)
@click.option("--console", "serves", is_flag=True, help="Serve the console too, with the settings below.")
@with_console_settings
@with_read_options
@with_installation
@log_option
@json_option
def watch(
    inboxes: tuple[str, ...],
    out: Path | None,
    options: ReadOptions,
    installation: Installation,
    recipients: tuple[Recipient, ...],
    due: dt.datetime,
    **flags: Any,
) -> None:
    """\b
    Example: slabwatch watch examples/broker/2026-12-21 --rules mcxccl --out out --once

    Follow the day in the files that land in each INBOX, which is a folder or an sftp:// address and is only ever read.
    Close once the market has shut, the usual files have come and the checks allow. Revise when a newer file comes, and
    reconcile when the statement does.
    """
    if flags["is_test"]:
        _send_tests(recipients)
        return
    if out is None or not (inboxes or flags["sends"] or flags["serves"]):
        raise click.UsageError("Give --out, and an INBOX, --send or --console.")
    if flags["serves"] and flags["once"]:
        raise click.UsageError("--console cannot go with --once, which would end it at once.")
    if options.date:
        raise click.UsageError("--date cannot go with `watch`, which dates each file by itself.")
    settings = WatchSettings(
        inboxes=inboxes,
        out=out,
        options=options,
        rules=flags["rules"],
        market_oi=flags["market_oi"],
        due=due.time(),
        recipients=recipients,
        installation=installation if flags["sends"] else None,
        sftp=SftpAccess(flags["sftp_known_hosts"], flags["sftp_key"], flags["sftp_password"]),
        pace=Pace(settle=_ONCE_SETTLE_SECONDS) if flags["once"] else Pace(),
    )
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = asyncio.run(_watch(settings, flags["once"], flags["console_settings"] if flags["serves"] else None))
    if flags["as_json"]:
        print_json(status)
    if flags["once"]:
        _require_done(status)


async def _watch(settings: WatchSettings, once: bool, console: ConsoleSettings | None) -> WatchStatus:
    stop = threading.Event()
    on_stop_signal(stop.set)
    if console is None:
        return await asyncio.to_thread(watcher.watch, settings, stop, once)
    requests.prepare(settings.out)
    async with console.serving(settings.installation or settings.out, settings.out):
        return await asyncio.to_thread(watcher.watch, settings, stop, once)


def _require_done(status: WatchStatus) -> None:
    if refused := [refusal_text(night.date, night.refusals) for night in status.nights if night.refusals]:
        raise SlabwatchError("\n".join(refused))
    if status.unread_inboxes:
        raise SlabwatchError("\n".join(status.unread_inboxes))


def _send_tests(recipients: tuple[Recipient, ...]) -> None:
    if not recipients:
        raise click.UsageError("There is nobody to tell. Give --notify, or [[notify]] in the settings file.")
    failed = []
    for courier in [Courier(recipient, number) for number, recipient in enumerate(recipients, 1)]:
        if courier.send("test: slabwatch", ["Messages from `slabwatch watch` will come here."]):
            tell(f"Sent to {courier.label}.")
        else:
            failed.append(courier.label)
    if failed:
        raise SlabwatchError(f"Nothing could be sent to {', '.join(failed)}. Check the address, password and network.")
