"""`slabwatch send`: publish files to a running installation."""

import asyncio
import contextlib
import dataclasses
import hashlib
from pathlib import Path

import click

from slabwatch.cli.close_report import CloseOptions, out_option
from slabwatch.cli.options.folders import FOLDER
from slabwatch.cli.options.input_files import accept_option, progress_bar, with_optional_files
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import tell
from slabwatch.cli.publisher import publish, publish_until_stopped
from slabwatch.files.batches import CloseLine, ReadOptions, version_now
from slabwatch.files.reading.follow.follower import follow
from slabwatch.files.reading.formats.parts import in_batches
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter
from slabwatch.record.folder import Folder
from slabwatch.record.published import repairs
from slabwatch.schemas.numbers import counted
from slabwatch.streams.client.closes import published_finals
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.client.sender import Sender
from slabwatch.streams.settings import Installation


@click.command(short_help="Publish files to a running installation.")
@with_optional_files
@with_installation
@accept_option()
@out_option
@click.option("--from", "folder", metavar="DIR", type=FOLDER, help="Send a corrected folder's positions, not FILES.")
@click.option("--follow", "following", is_flag=True, help="Keep reading one growing log or trade file.")
@click.option("--checkpoint", type=click.Path(dir_okay=False, path_type=Path), help="Where --follow notes its place.")
def send(
    files: tuple[Path, ...],
    options: ReadOptions,
    installation: Installation,
    accept: tuple[str, ...],
    out: Path | None,
    folder: Path | None,
    following: bool,
    checkpoint: Path | None,
) -> None:
    """\b
    Example: slabwatch send trades.csv bhavcopy.csv

    Publish any file that `run` reads. At a close line, close the day, with --accept and --out as for `close`. Sending
    a trade twice changes nothing, and a position table replaces the one sent before it.

    With --from, send the positions of the folder's last close as the next day's opening ones, with its hedge codes and
    groups. That carries a correction of any earlier day into the installation.
    """
    if bool(files) == bool(folder) or (folder and following):
        raise click.UsageError("Give FILES, or else --from DIR.")
    if following and (len(files) > 1 or not files[0].is_file() or options.opening):
        raise click.UsageError("--follow takes one file, and no --opening.")
    options, how = dataclasses.replace(options, version=version_now()), CloseOptions(accept, out)

    async def sending() -> None:
        async with connected(installation) as servers:
            sender = await Sender.start(servers)
            if folder:
                await _send_repairs(servers, sender, Folder(folder), options.version, how)
            elif following:
                await _follow(servers, sender, files[0], options, how, checkpoint)
            else:
                await _send_files(servers, sender, files, options, how)
            tell(f"Sent {counted(sender.sent, 'message')} to {installation.prefix}.")

    asyncio.run(sending())


async def _send_files(
    servers: Connected, sender: Sender, files: tuple[Path, ...], options: ReadOptions, how: CloseOptions
) -> None:
    with progress_bar("Opening", None):
        inputs, of_the_day = Inputs(files, sender.setup.rulebook, options), DateFilter(options)
    # A damaged row is found only when it is reached, and half of a position list must never go out.
    with progress_bar("Checking", inputs.size) as progress:
        closes = sum(isinstance(batch, CloseLine) for batch in of_the_day.apply(inputs.batches(progress)))
    for note in (*inputs.notes, *of_the_day.notes):
        tell(note)
    with contextlib.nullcontext() if closes else progress_bar("Sending", inputs.size) as progress:
        await publish(servers, sender, of_the_day.apply(inputs.batches(progress)), how)


async def _send_repairs(servers: Connected, sender: Sender, folder: Folder, version: int, how: CloseOptions) -> None:
    last_closed = max((final.date for final in await published_finals(servers.log)), default=None)
    statements = enumerate(repairs(folder, last_closed, version))
    await publish(servers, sender, in_batches(str(folder.path), statements), how)


async def _follow(
    servers: Connected, sender: Sender, path: Path, options: ReadOptions, how: CloseOptions, checkpoint: Path | None
) -> None:
    checkpoint = checkpoint or _default_checkpoint(sender, path)
    tell(f"Following {path}, with its place kept in {checkpoint}.")
    of_the_day = DateFilter(options)
    batches = of_the_day.apply_to_growing(follow(path, sender.setup.rulebook, options, checkpoint, tell))
    await publish_until_stopped(servers, sender, batches, how)
    for note in of_the_day.notes:
        tell(note)


def _default_checkpoint(sender: Sender, path: Path) -> Path:
    """One for each file and trades topic, so that a new installation is sent the file from its start."""
    trades = [topic_id for topic, topic_id in sender.setup.topic_ids.items() if topic.endswith(".trades")]
    name = hashlib.sha256(repr((str(path.absolute()), trades)).encode()).hexdigest()[:24]
    folder = Path(click.get_app_dir("slabwatch")) / "follow"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name
