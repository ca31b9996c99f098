"""`--add`: a day's kept inputs, with this command's files joined to them."""

import datetime as dt

from slabwatch.files.folder.record import KeptInput
from slabwatch.files.nightly.closing import RunContext
from slabwatch.files.nightly.recomputing import Recipe, opening_day, recomputed
from slabwatch.files.nightly.replay import RefusedDayError
from slabwatch.schemas.journal import Refusal


def without_kept_inputs(run: RunContext, date: dt.date) -> list[Refusal]:
    if date not in run.folder.days():
        text = f"{run.folder.path} has not closed it, so there is nothing to add to. Give all of its files"
    elif not run.folder.standing(date).inputs:
        text = "it has no kept inputs to add to. Give all of its files with --revise"
    else:
        return []
    return [Refusal("no-kept-inputs", f"{text}, and leave out --add.")]


def joined_recipe(run: RunContext, date: dt.date, after: dt.date | None) -> Recipe:
    """What was given after the close now counts for the day, as a late message does in a revision."""
    standing, added = run.folder.standing(date), run.given.kept(after)
    inputs = [*standing.inputs, *standing.afterwards]
    if inputs[-1] != added:
        inputs.append(added)
    still_accepted = _still_accepted(run, date, standing.inputs, inputs) if standing.accepted else []
    return Recipe(date, run.setup, inputs, [], {*run.flags.accept, *still_accepted})


def _still_accepted(run: RunContext, date: dt.date, before: list[KeptInput], now: list[KeptInput]) -> list[str]:
    """A cause that was accepted need not be accepted again, unless the new files add to it."""
    accepted = run.folder.standing(date).accepted
    found = [refusal for refusal in _refusals(run, date, now) if refusal.cause in accepted]
    known = _refusals(run, date, before) if found else []
    return [refusal.cause for refusal in found if refusal in known]


def _refusals(run: RunContext, date: dt.date, inputs: list[KeptInput]) -> list[Refusal]:
    start = opening_day(run.folder, run.folder.day_before(date))
    try:
        recomputed(Recipe(date, run.setup, inputs, [], run.flags.accept), start, run.kept)
    except RefusedDayError as refused:
        return refused.refusals
    return []
