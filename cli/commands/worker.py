"""`slabwatch worker`: the engine on Kafka and Redis."""

import os
from functools import partial
from typing import Any

import click

from slabwatch.cli.options.service import run_service, service_options
from slabwatch.schemas.errors import SlabwatchError

_USUAL_ENGINES = 2


@click.command(short_help="Run the engine on Kafka and Redis.")
@service_options
@click.option(
    "--keep-days",
    type=click.IntRange(1),
    help="Closed days kept in Kafka. Default: 4, and up to 30 while `close --out` has not written them.",
)
@click.option(
    "--engines",
    type=click.IntRange(1, 64),
    help="Processes that share this worker's commodities. Default: 2, or 1 on a single core.",
)
def worker(keep_days: int | None, engines: int | None, **settings: Any) -> None:
    """\b
    Example: slabwatch worker --metrics-port 9101

    Apply trades as they come, and close days. Start more workers, anywhere, to share the work.
    """
    if os.name == "nt":
        raise SlabwatchError("The worker does not run on Windows. Start it on Linux, or use `slabwatch run` on files.")
    from slabwatch.streams.services.engines.process import EngineProcess
    from slabwatch.streams.services.router.process import RouterProcess

    installation, count = settings["installation"], engines or min(os.cpu_count() or 1, _USUAL_ENGINES)
    router, processes = RouterProcess(installation), [EngineProcess(installation, keep_days) for _ in range(count)]
    # Only now, since Faust is slow to import and those processes need none of it.
    from slabwatch.streams.services.worker import run_worker

    run_service("worker", partial(run_worker, router=router, engines=processes), **settings)
