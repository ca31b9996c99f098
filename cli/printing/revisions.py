"""Says which issue of a day's final an answer is from."""

import click


def print_standing_of_final(revision: int | None, stale: bool) -> None:
    if revision is not None and revision > 1:
        click.echo(f"This is revision {revision}.")
    if stale:
        click.echo("STALE: this rests on figures of an earlier day that were corrected since.")
