"""What the desk's commands share: where the figures come from, and the flags that say whose are wanted."""

import asyncio
import contextlib
import datetime as dt
import functools
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from slabwatch.cli.options.dates import DateParameter
from slabwatch.cli.options.folders import FOLDER
from slabwatch.cli.options.settings import Command, with_installation
from slabwatch.cli.printing.output import print_json, printable, tell, terminal
from slabwatch.desk.source.alerts import alerts_of
from slabwatch.desk.source.lookup import NotFoundError, commodity_named
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.source.saved import day_source, folder_source
from slabwatch.margin.calendar import today
from slabwatch.record.folder import Folder
from slabwatch.schemas.outputs import Final
from slabwatch.streams.settings import Installation

T = TypeVar("T")
Question = Callable[[FigureReader, Overview], Awaitable[T]]


@dataclass
class Origin:
    """A folder, or else the installation. `age` says how old the figures of the last answer are, if they are old."""

    installation: Installation
    folder: Path | None
    age: str = ""

    def source(self, date: dt.date | None = None, revision: int | None = None) -> FigureReader:
        if self.folder:
            return folder_source(self.folder, date, revision)
        from slabwatch.state.queries import RedisTables  # A folder needs no Redis, whose client is slow to import.

        return FigureReader(RedisTables(self.installation.redis, self.installation.prefix), running=True)

    async def final(self, date: dt.date, revision: int) -> Final:
        if self.folder:
            return Folder(self.folder).final(date, revision)
        from slabwatch.streams.client import revisions  # A folder needs no Kafka, whose client is slow to import.

        return await revisions.final_of_revision(self.installation, date, revision)

    async def snapshot(self, date: dt.date, revision: int | None = None) -> bytes:
        if self.folder:
            return Folder(self.folder).snapshot(date, revision)
        from slabwatch.streams.client import closing, revisions

        if revision is None:
            return await closing.sealed_snapshot(self.installation, date)
        return await revisions.snapshot_of_revision(self.installation, date, revision)

    def ask(
        self, question: Question[T], date: dt.date | None, revision: int | None = None, of_collateral: bool = False
    ) -> T:
        """Put a question to the newest figures, or to the close of `date`. A `revision` alone is of the last close."""
        with terminal(stderr=True).status("Reading the books"):
            answer, overview = asyncio.run(self._ask(question, date, revision))
        tell_alerts(overview)
        self.age = overview.age(date or today(), of_collateral)
        return answer

    def show(self, answer: T, as_json: bool, for_people: Callable[[T, str], None]) -> None:
        """`for_people` is given the age, for its first line."""
        if not as_json:
            for_people(answer, self.age)
            return
        print_json(answer)
        if self.age:
            tell(self.age)

    async def _ask(self, question: Question[T], date: dt.date | None, revision: int | None) -> tuple[T, Overview]:
        async with self.opened(date, revision) as (source, overview):
            return await question(source, overview), overview

    @contextlib.asynccontextmanager
    async def opened(
        self, date: dt.date | None, revision: int | None = None
    ) -> AsyncIterator[tuple[FigureReader, Overview]]:
        source = self.source(date, revision)
        try:
            asked = await self._closed_day(source, date, revision) if source.running and (date or revision) else source
            yield asked, await asked.overview()
        finally:
            await source.close()

    async def _closed_day(self, source: FigureReader, date: dt.date | None, revision: int | None) -> FigureReader:
        final = await source.final(date) if date else (await source.overview()).final
        if final is None:
            raise NotFoundError(
                f"The installation holds no final for {date or 'any day'}. For an older day, give --from DIR."
            )
        if revision is not None:
            final = await self.final(final.date, revision)
        return day_source(await self.snapshot(final.date, revision), final)


def commodity_asked(overview: Overview, name: str | None) -> str | None:
    """The commodity that --commodity names, by its own name or one of its symbols."""
    return name and commodity_named(overview.setup.rulebook, name)


def tell_alerts(overview: Overview) -> None:
    for alert in alerts_of(overview, time.time()):
        tell(f"Warning: {printable(alert.in_full)}")


def with_origin(command: Command) -> Command:
    """Add --from and the connection settings to a command, which receives them as `origin`."""

    @functools.wraps(command)
    def located(installation: Installation, folder: Path | None, **rest: Any) -> Any:
        return command(origin=Origin(installation, folder), **rest)

    return click.option(
        "--from",
        "folder",
        metavar="DIR",
        type=FOLDER,
        help="A folder that `run` or `close` wrote, in place of a running installation.",
    )(with_installation(located))


date_option = click.option("--date", type=DateParameter(), help="A closed day, in place of the newest figures.")
revision_option = click.option(
    "--revision",
    type=click.IntRange(1),
    metavar="N",
    help="That revision of the day as it was issued, in place of the latest.",
)
cm_option = click.option("--cm", metavar="CODE", help="The clearing member.")
tm_option = click.option("--tm", metavar="CODE", help="The trading member.")
