"""What a circular would make of the watcher's rules. The console shows this, and the watcher then imports the same."""

import tempfile
from collections.abc import Collection
from pathlib import Path

import msgspec

from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.margin.loading import dump_rulebook
from slabwatch.record import circulars
from slabwatch.record.formats import sha256_of
from slabwatch.schemas.rulebook import Rulebook


def proposal_for(document: Document, out: Path, installed: Rulebook | None, confirmed: Collection[str]) -> Proposal:
    """It adds to the rules that are `installed`, or with no installation to the folder's."""
    if installed is None:
        return circulars.difference(document, out, confirmed=confirmed)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "installed.toml")
        path.write_text(dump_rulebook(installed), encoding="utf-8")
        return circulars.difference(document, path, confirmed=confirmed)


def digest_of(proposal: Proposal) -> str:
    return sha256_of(msgspec.json.encode(proposal.changes))
