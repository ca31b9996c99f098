"""An operator's circular: first its effect, and only then a request to import it."""

import asyncio
from typing import Annotated

from msgspec import Meta, Struct

from slabwatch.console.api.operators import Operator, WithFiles
from slabwatch.desk.answers import circular_steps
from slabwatch.desk.words import Step
from slabwatch.files.circulars.sources import MOST_BYTES
from slabwatch.margin.surprises import Surprise
from slabwatch.record import circulars
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.watch import CircularImport, Request
from slabwatch.watch.circulars import digest_of, proposal_for


class ImportForm(WithFiles, frozen=True, kw_only=True):
    seen: Annotated[str, Meta(max_length=64, description="From the answer that showed its effect")]
    confirm: Annotated[tuple[str, ...], Meta(description="The name of each that is unconfirmed. Repeatable")] = ()


class CircularEffect(Struct, frozen=True):
    """`seen` stands for these changes, and no others are imported under it."""

    steps: list[Step]
    unconfirmed: list[Surprise]
    seen: str


async def circular_effect(operator: Operator, _: WithFiles) -> CircularEffect:
    """What a circular or a list of holidays would change, in the rules and in the last close. Nothing is changed."""
    poller, name = operator.caller.poller, _only_file(operator)
    installed = poller.current().setup.rulebook if poller.source.running else None

    def work_out() -> CircularEffect:
        try:
            document = circulars.read_document(name, operator.files[name].read(MOST_BYTES + 1))
            proposal = proposal_for(document, operator.folder, installed, ())
            effect = circulars.effect(proposal, Folder(operator.folder))
        except SlabwatchError as error:
            raise UsageError(str(error)) from None
        return CircularEffect(list(circular_steps(proposal, effect)), proposal.unconfirmed, digest_of(proposal))

    return await asyncio.to_thread(work_out)


async def circular_import(operator: Operator, form: ImportForm) -> Request:
    """Import a circular whose effect has been seen, and revise the closed days that it reaches."""
    _only_file(operator)
    return await operator.submit(form.reason, CircularImport(form.seen, list(form.confirm)), operator.files)


def _only_file(operator: Operator) -> str:
    if len(operator.files) != 1:
        raise UsageError("Choose one circular.")
    [name] = operator.files
    return name
