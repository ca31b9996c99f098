"""Bugs planted from outside, to show that the simulator can tell. The product has no switch for any of them."""

import dataclasses
import functools
from unittest import mock

from simulation.memory import MemoryStore, remote
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.engine.partition.posting import CheckedBatch
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Note
from slabwatch.streams.commit import committer, outbox, rebuild

_commit = MemoryStore.commit
_real_commit = committer.Committer._commit
_real_apply = committer.Committer._apply


async def _publish_then_commit(self, machine, batch):
    async def commit(store, unit, commit):
        await outbox.publish(self._log, self.unit, commit.outgoing)
        return await _commit(store, unit, commit)

    store = self._store
    self._store = mock.Mock(wraps=store, commit=lambda unit, made: commit(store, unit, made))
    try:
        await _real_commit(self, machine, batch)
    finally:
        self._store = store


async def _commit_without_outbox(self, unit, commit):
    self.watch(unit, commit)
    return await _commit(self, unit, dataclasses.replace(commit, outgoing=[]))


@remote
def _trim_by_count(self, unit, commits):
    outbox = self.units[unit].outbox
    return len([outbox.pop(commit) for commit in sorted(outbox)[: len(commits)]])


async def _rebuild_without_clearing(self, unit, commit):
    return await _commit(self, unit, dataclasses.replace(commit, clear=False))


def _applying_repeats(kind):
    """The engine may be compiled, so its check cannot be replaced. Instead it forgets just what a repeat repeats."""

    def apply(self, machine, records):
        senders = machine.state.head.senders if isinstance(machine, PartitionMachine) else {}
        for entry in (entry for _, entries in records for entry in entries if isinstance(entry, kind)):
            sender, first = (
                (entry.sender, entry.position) if kind is Note else (entry.batch.sender, entry.batch.offsets[0])
            )
            if first <= senders.get(sender, -1):
                senders[sender] = first - 1
        return _real_apply(self, machine, records)

    return apply


BUGS = {
    "no fence": (MemoryStore, "admits", lambda self, fence, commit: True),
    "a fence that ignores a rebuild's progress": (
        MemoryStore,
        "admits",
        lambda self, fence, commit: fence.offset == commit.before.offset,
    ),
    "publishing before the commit": (committer.Committer, "_commit", _publish_then_commit),
    "no outbox": (MemoryStore, "commit", _commit_without_outbox),
    "trimming the outbox by count": (MemoryStore, "trim", _trim_by_count),
    "no repeat check on users' messages": (committer.Committer, "_apply", _applying_repeats(CheckedBatch)),
    "no repeat check on notes": (committer.Committer, "_apply", _applying_repeats(Note)),
    "notes sent without waiting for the one before": (outbox, "_ONE_AT_A_TIME", (topics.MANIFESTS,)),
    "legs kept from before a reload": (committer, "HeldLegs", functools.cache(committer.HeldLegs)),
    "no leg index on rebuild": (rebuild, "LegIndex", lambda books: mock.Mock()),
    "a rebuild that does not clear the old rows": (MemoryStore, "commit", _rebuild_without_clearing),
}


def planted(bug):
    return mock.patch.object(*BUGS[bug])
