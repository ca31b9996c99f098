"""`slabwatch blocker`: turn finals and collateral into blocks."""

from typing import Any

import click

from slabwatch.cli.options.service import run_service, service_options


@click.command(short_help="Block each final from the members' collateral.")
@service_options
def blocker(**settings: Any) -> None:
    """\b
    Example: slabwatch blocker --metrics-port 9102

    Issue each clearing member's block, with its collateral and shortfall, whenever a final or its collateral changes.
    """
    from slabwatch.streams.services.blocker import run_blocker

    run_service("blocker", run_blocker, **settings)
