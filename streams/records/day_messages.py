"""The messages that the books took for one day, read again from the journal."""

import datetime as dt
from collections.abc import AsyncIterator
from typing import NamedTuple

from slabwatch.engine.intake.admission import Admission
from slabwatch.engine.intake.messages import Checked, read
from slabwatch.engine.partition.posting import first_new, note_applied, note_rewound
from slabwatch.schemas.journal import InputBatch, Loss
from slabwatch.schemas.outputs import Source
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import DayRow
from slabwatch.streams.commit.log import Log, Unit
from slabwatch.streams.records.replay import records_of


class DayMessage(NamedTuple):
    checked: Checked
    value: bytes
    source: Source


async def day_messages(
    log: Log, unit: Unit, rulebook: Rulebook, date: dt.date, day: DayRow, stop: int
) -> AsyncIterator[DayMessage]:
    """Its trades, statements, complete lists and quotes below offset `stop`, each once."""
    senders = dict(day.senders)
    async for _, entries in records_of(log, unit, day.offset, stop):
        for loss in (entry for entry in entries if isinstance(entry, Loss)):
            note_rewound(loss, senders)
        for batch in (entry for entry in entries if isinstance(entry, InputBatch)):
            admission = Admission(rulebook, batch.sent_on, batch.stray)
            for at in range(first_new(batch, senders), len(batch.values)):
                message = read(batch.values[at])
                if isinstance(message, Checked) and message.day.date == date and admission.opens_day(message):
                    yield DayMessage(
                        message, batch.values[at], Source(batch.origin, batch.partition, batch.offsets[at])
                    )
            note_applied(batch, senders)
