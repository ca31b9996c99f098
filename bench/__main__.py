"""`python -m bench [NAME]...` runs the named benchmarks, or all of them, on a Kafka and a Redis of its own."""

import asyncio
import os
import platform

import click

from bench import desk, endurance, following, growth, interfaces, keeping, latency, mishaps, night, replay, throughput
from slabwatch.cli.options.logs import quiet_libraries
from slabwatch.demo.servers import local_servers
from slabwatch.engine import IS_COMPILED

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        *(throughput.peers, throughput.quix, replay.run, throughput.sizes, growth.growth, latency.latency),
        *(throughput.worst, throughput.workers, endurance.days, endurance.day, endurance.uuids),
        *(mishaps.flood, mishaps.restart, mishaps.rebuild, keeping.keeping),
        *(night.night, night.formats, night.questions),
        *(desk.forecast, desk.what_if, following.following, interfaces.interfaces),
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
def main(names: tuple[str, ...]) -> None:
    quiet_libraries()
    engine = "compiled" if IS_COMPILED else "plain Python"
    click.echo(f"{os.cpu_count()} cores, Python {platform.python_version()}, engine {engine}")
    with local_servers() as servers:
        for name in names or BENCHMARKS:
            click.echo(f"\n{name}: {BENCHMARKS[name].__doc__}")
            asyncio.run(BENCHMARKS[name](servers))


main()
