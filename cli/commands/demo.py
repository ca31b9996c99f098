"""`slabwatch demo`: a simulated MCX day, from the first trade to the blocks."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Iterable

import click

from slabwatch.cli.printing.limit_uses import print_uses
from slabwatch.cli.printing.output import tell
from slabwatch.cli.printing.summary import print_final
from slabwatch.demo.market import Scenario, Simulation
from slabwatch.demo.pace import paced
from slabwatch.demo.servers import MissingProgramError
from slabwatch.demo.venues import Running, Venue, open_venue, running_installation
from slabwatch.desk.words import percent
from slabwatch.files.batches import Messages
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.numbers import counted, grouped, rupees
from slabwatch.schemas.outputs import MarginChange
from slabwatch.schemas.tables import CollateralRow

_TRADES = 8_000
_CLIENTS = 2_000
_GROUP = "ONE-OWNER"
_IDLE_SECONDS = 0.02
_INTERRUPTED = 130


@click.command(short_help="Play a simulated MCX day on local Kafka and Redis.")
@click.option("--stay", is_flag=True, help="After the close, keep the next day's market going until Ctrl-C.")
@click.option(
    "--seconds", type=click.IntRange(1), default=40, show_default=True, help="How long the day's trading takes."
)
@click.option("--port", type=click.IntRange(1, 65535), help="The console's port. By default, any that is free.")
@click.option("--in-memory", is_flag=True, help="Start no servers, and so no console.")
def demo(stay: bool, seconds: int, port: int | None, in_memory: bool) -> None:
    """\b
    Example: slabwatch demo --stay

    Start Kafka, Redis, a worker, the blocker and the console on loopback, play a day in which one client builds a
    position through the slabs and one owner's accounts breach a limit together, close it and show the blocks. All of
    it is stopped and removed at the end.

    Java, Maven and Redis are installed if they are missing, by apt as root or else by micromamba.
    """
    _prepare_process()
    # Of the two days the first is closed. The second is the latest that Kafka takes, and stays open for --stay.
    scenario = Scenario(load_rulebook("mcxccl"), _TRADES, _CLIENTS, days=2)
    setup = Setup(scenario.rulebook, scenario.market_oi)
    try:
        with contextlib.ExitStack() as stack:
            running, lacking = (None, None) if in_memory else _start(stack, setup, port)
            asyncio.run(_play(Simulation(scenario), setup, running, max(_TRADES // seconds, 1), stay))
    except KeyboardInterrupt:
        tell("\nStopped, with all that the demo had started.")
        raise SystemExit(0 if stay else _INTERRUPTED) from None
    if lacking:
        tell(f"\nThat was in memory. The real servers and the console need more. {lacking}")
    elif running:
        tell("\nAll the servers are stopped. `slabwatch demo --stay` keeps them, and the console, going.")


def _prepare_process() -> None:
    """Show what is being installed, and take every request to stop as Ctrl-C, which cleans up."""
    installer = logging.getLogger("slabwatch.demo")
    installer.addHandler(logging.StreamHandler())
    installer.setLevel(logging.INFO)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))


def _start(stack: contextlib.ExitStack, setup: Setup, port: int | None) -> tuple[Running | None, str | None]:
    """The installation, or else what it lacks."""
    tell("Starting Kafka, Redis, a worker, the blocker and the console.")
    try:
        running = stack.enter_context(running_installation(setup, port))
    except MissingProgramError as error:
        tell(f"{error}\nPlaying the day in memory instead.")
        first_line, _, _ = str(error).partition("\n")
        return None, first_line
    kafka, redis = running.installation.kafka, running.installation.redis
    tell(f"For other commands: export SLABWATCH_KAFKA={kafka} SLABWATCH_REDIS={redis}")
    click.secho(f"\nConsole: {running.console_url}", bold=True)
    return running, None


async def _play(simulation: Simulation, setup: Setup, running: Running | None, rate: int, stay: bool) -> None:
    (day, next_day), (commodity, whale) = simulation.dates, simulation.whale
    async with open_venue(setup, running) as venue:
        await venue.send(list(simulation.opening(day)))
        await venue.catch_up()
        await venue.events()  # Loading the opening positions is not trading.
        click.echo(f"\n{day} on MCX: {grouped(_TRADES)} trades among {grouped(_CLIENTS)} clients.")
        click.echo(f"Watch {label_of(entity_key(**whale))} buy {commodity}.\n")
        story = _Story()
        await _trade(venue, simulation.trading(), rate, story)
        await _trade(venue, simulation.closing(), rate, story)
        click.echo(f"\nOthers crossed a bound {counted(story.untold, 'time')}.")
        await _show_a_group(venue, simulation)
        final, blocks = await venue.close(day)
        click.echo()
        print_final(final, {each.cm: CollateralRow(day, each.collateral) for each in blocks if each.collateral})
        if stay:
            where = f" Console: {running.console_url}" if running else ""
            click.secho(f"\n{next_day} opens, and trades until Ctrl-C.{where}\n", bold=True)
            await venue.send(list(simulation.opening(next_day)))
        while stay:
            await _trade(venue, simulation.trading(), rate, story)


async def _show_a_group(venue: Venue, simulation: Simulation) -> None:
    members = list(simulation.one_owner(_GROUP))
    await venue.send(members)
    await venue.catch_up()
    click.echo(f"\nThe desk learns that {len(members)} accounts, each within its limit, have one owner: {_GROUP}.")
    uses = await venue.limits()
    commodity, _ = simulation.whale
    print_uses("Over a position limit", [use for use in uses if use.breach and use.commodity == commodity])


async def _trade(venue: Venue, lines: Iterable[bytes], rate: int, story: "_Story") -> None:
    for batch in paced(lines, rate):
        if isinstance(batch, Messages):
            await venue.send(list(batch.values))
            story.tell(await venue.events())
        else:
            await asyncio.sleep(_IDLE_SECONDS)
    await venue.catch_up()
    story.tell(await venue.events())


class _Story:
    """Each new slab of the whale and of its member. `untold` counts all other crossings."""

    def __init__(self) -> None:
        self.untold = 0
        self._whale_member: tuple[str, str] | None = None

    def tell(self, events: list[MarginChange]) -> None:
        for event in events:
            if event.reason != "slab":
                continue
            if event.client == "WHALE":
                self._whale_member = event.commodity, event.cm
            elif event.level != "clearing_member" or (event.commodity, event.cm) != self._whale_member:
                self.untold += 1
                continue
            who, is_up = label_of(entity_key(event.cm, event.tm, event.client)), event.slab > event.previous_slab
            move = f"{'up  ' if is_up else 'down'} to slab {event.slab}"
            figures = f"{percent(event.share, 2):>7} {f'Rs {rupees(event.amount)}':>22}"
            line = f"{event.cause:<6} {event.commodity:<10} {who:<18} {move} {figures}"
            click.secho(line, fg="red" if is_up else "green")
