"""The watcher's runs into the record."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.record.outcome import RunFlags
from slabwatch.record.run import Run
from slabwatch.record.update import updating
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.watch.books.books import BadFileError, Consent, Refused
from slabwatch.watch.intake.ledger import Arrival

_log = logging.getLogger(__name__)


def flags_with(consent: Consent, upload: Arrival | None = None) -> RunFlags:
    by, reason = (upload.by, upload.why) if upload and not consent.by else (consent.by, consent.reason)
    return RunFlags(accept=consent.causes, add=True, reason=reason, unattended=True, by=by)


def unattended_run(
    out: Path, paths: Sequence[Path], options: ReadOptions, flags: RunFlags, listed: Collection[Expiry] = ()
) -> Refused | None:
    with updating(out, _log.info) as folder:
        try:
            outcome = Run(folder, paths, options, flags, listed=listed).run()
        except SlabwatchError as error:
            if paths or options.opening:
                raise BadFileError(str(error)) from None
            raise
    for line in outcome.replaced:
        _log.info("%s", line)
    return Refused(outcome.refused_day, outcome.refusals) if outcome.refused_day else None
