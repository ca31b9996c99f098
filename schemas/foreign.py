"""Tells another program's record, which is skipped, from one of ours that is damaged or newer, which never is.

Each test looks at the record's bytes alone, so every replay decides alike. A record that may be ours counts as ours.
"""

import re

import msgspec

from slabwatch.schemas import topics
from slabwatch.schemas.journal_records import is_foreign_entry_record
from slabwatch.schemas.snapshot import format_of

_FINAL_MARKS = re.compile(rb'"type"\s*:\s*"final"|"applies_to".*"not_covered"', re.DOTALL)
_MANIFEST_MARKS = re.compile(rb'"legs_from"|\A\{"offset":[^}]*\Z')


def is_foreign(topic: str, record: bytes) -> bool:
    """For one of `topics.GUARDED`."""
    if topic == topics.FINALS:
        return not _FINAL_MARKS.search(record)
    if topic == topics.MANIFESTS:
        return not (_MANIFEST_MARKS.search(record) or _has_a_format(record))
    return is_foreign_entry_record(record)


def _has_a_format(record: bytes) -> bool:
    try:
        return format_of(record) > 0
    except (msgspec.DecodeError, ValueError, RecursionError):
        return False
