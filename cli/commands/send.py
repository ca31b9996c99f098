"""`slabwatch send`: publish files to a running installation."""

import contextlib
import dataclasses
import datetime as dt
import hashlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import click

from slabwatch.cli.close_report import CloseOptions, out_option
from slabwatch.cli.options.common import ANY_FILE, folder_option
from slabwatch.cli.options.input_files import accept_option, with_files
from slabwatch.cli.options.settings import with_installation
from slabwatch.cli.printing.output import progress, progress_bar, tell
from slabwatch.cli.publisher import publish
from slabwatch.files.batches import Batch, CloseLine, ReadOptions, version_now
from slabwatch.files.reading.follow.follower import follow
from slabwatch.files.reading.formats.parts import in_batches
from slabwatch.files.reading.inputs import Inputs
from slabwatch.files.selection import DateFilter
from slabwatch.record.folder import Folder
from slabwatch.record.published import repairs
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.closes import published_finals
from slabwatch.streams.client.connected import Connected, on_servers
from slabwatch.streams.settings import Installation


@click.command(short_help="Publish files to a running installation.")
@with_files()
@with_installation
@accept_option()
@out_option
@folder_option("Send a corrected folder's positions, not FILES.")
@click.option("--follow", "following", is_flag=True, help="Keep reading one growing log or trade file.")
@click.option("--checkpoint", type=ANY_FILE, help="Where --follow notes its place.")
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
    if folder:
        statements = enumerate(repairs(Folder(folder), on_servers(installation, _last_closed), options.version))
        publish(installation, lambda _: in_batches(str(folder), statements), how)
    elif following:
        of_the_day = DateFilter(options)
        growing = partial(_followed, files[0], options, checkpoint)
        publish(installation, lambda setup: of_the_day.apply_to_growing(growing(setup)), how, until_stopped=True)
        for note in of_the_day.notes:
            tell(note)
    else:
        publish(installation, partial(_checked, files, options), how)


def _checked(files: tuple[Path, ...], options: ReadOptions, setup: Setup) -> Iterator[Batch]:
    """A damaged row is found only when it is reached, and half of a position list must never go out."""
    with progress("Opening"):
        inputs, of_the_day = Inputs(files, setup.rulebook, options), DateFilter(options)
    with progress_bar("Checking", inputs.size) as show:
        closes = [batch for batch in of_the_day.apply(inputs.batches(show)) if isinstance(batch, CloseLine)]
    for note in (*inputs.notes, *of_the_day.notes):
        tell(note)
    with contextlib.nullcontext() if closes else progress_bar("Sending", inputs.size) as show:
        yield from of_the_day.apply(inputs.batches(show))


async def _last_closed(servers: Connected) -> dt.date | None:
    await servers.setup(with_redis=False)
    return max((final.date for final in await published_finals(servers.log)), default=None)


def _followed(path: Path, options: ReadOptions, checkpoint: Path | None, setup: Setup) -> Iterator[Batch | None]:
    checkpoint = checkpoint or _default_checkpoint(setup, path)
    tell(f"Following {path}, with its place kept in {checkpoint}.")
    return follow(path, setup.rulebook, options, checkpoint, tell)


def _default_checkpoint(setup: Setup, path: Path) -> Path:
    """One for each file and trades topic, so that a new installation is sent the file from its start."""
    trades = [topic_id for topic, topic_id in setup.topic_ids.items() if topic.endswith(".trades")]
    name = hashlib.sha256(repr((str(path.absolute()), trades)).encode()).hexdigest()[:24]
    folder = Path(click.get_app_dir("slabwatch")) / "follow"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name
