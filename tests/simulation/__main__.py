"""PYTHONPATH=tests python -m simulation FIRST LAST"""

import contextlib
import sys

import click

from simulation.bugs import BUGS, planted
from simulation.seeds import run_cut_seed, run_seed, run_seeds


@click.command()
@click.argument("first", type=int)
@click.argument("last", type=int, required=False)
@click.option("--processes", type=click.IntRange(1), help="Default: one for each core.")
@click.option("--plant", type=click.Choice(list(BUGS)), help="Run with this bug, in one process.")
@click.option("--power-cuts", is_flag=True, help="Have Kafka lose the tails of its logs.")
def main(first, last, processes, plant, power_cuts):
    """Simulate the seeds from FIRST to LAST. With no LAST, run one seed and show a failure's traceback."""
    run = run_cut_seed if power_cuts else run_seed
    with planted(plant) if plant else contextlib.nullcontext():
        if last is None:
            click.echo(dict(run(first)))
            return
        outcome = run_seeds(range(first, last + 1), 1 if plant else processes, run)
    click.echo(outcome)
    sys.exit(bool(outcome.failures))


if __name__ == "__main__":
    main()
