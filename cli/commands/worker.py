"""`slabwatch worker`: the engine on Kafka and Redis."""

import os
from functools import partial
from typing import Any

import click

from slabwatch.cli.options.service import run_service, service_options
from slabwatch.schemas.errors import SlabwatchError


@click.command(short_help="Run the engine on Kafka and Redis.")
@service_options
@click.option("--keep-days", default=4, type=click.IntRange(1), show_default=True, help="Closed days kept in Kafka.")
def worker(keep_days: int, **settings: Any) -> None:
    """\b
    Example: slabwatch worker --metrics-port 9101

    Apply trades as they come, and close days. Start more workers, anywhere, to share the work.
    """
    if os.name == "nt":
        raise SlabwatchError("The worker does not run on Windows. Start it on Linux, or use `slabwatch run` on files.")
    from slabwatch.streams.services.router_process import RouterProcess

    router = RouterProcess(settings["installation"])
    from slabwatch.streams.services.worker import (
        run_worker,
    )  # Faust is slow to import, and the router needs none of it.

    run_service("worker", partial(run_worker, router=router, kept_days=keep_days), **settings)
