"""The simulator passes on the real code, and fails on each planted bug."""

import pytest
from msgspec.structs import replace

from simulation.bugs import BUGS, planted
from simulation.checks import check
from simulation.scheduler import Violation, finish
from simulation.seeds import run_seed, run_seeds
from simulation.world import World
from slabwatch.engine.machine import Outgoing, encode
from slabwatch.schemas import topics
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import BLOCKER
from slabwatch.streams.commit.snapshots import newest_manifest
from slabwatch.streams.services.blocker import LastBlocks, keep_blocks

_SEEDS, _IN_A_TEST = 50, 25
_MUST_HAPPEN = (
    *("crashes", "freezes", "lost replies", "partly acknowledged sends", "repeats in the journal", "repeats published"),
    *("commits refused by the fence", "wipes of the store", "rollbacks of the store", "stores lost during a rebuild"),
    *("closes called twice at once", "late messages", "revisions", "changes of rules", "ticks", "records pruned"),
    *("limit-events compared", "limits held against the naive calculator"),
    *(
        "batches left uncommitted",
        "discards",
        "rejects resolved",
        "client-blocks compared",
        "client blocks with collateral",
    ),
    *("margin-events compared", "blocks compared", "rejects compared", "charges held against the naive calculator"),
)


@pytest.mark.parametrize("first", range(0, _SEEDS, _IN_A_TEST))
def test_whatever_fails_the_outcome_is_that_of_an_undisturbed_replay(first):
    outcome = run_seeds(range(first, first + _IN_A_TEST), processes=1)
    assert not outcome.failures, outcome
    assert [what for what in _MUST_HAPPEN if not outcome.counts[what]] == []


def test_a_seed_runs_the_same_way_in_another_process():
    assert run_seeds(range(2), processes=2).counts == run_seed(0) + run_seed(1)


def test_a_slow_owners_manifest_of_deleted_chunks_is_passed_over():
    world = World(0, faults=False).run()
    manifests = world.log.history[topics.MANIFESTS, BLOCKER.lane]
    whole = finish(newest_manifest(world.log, BLOCKER))
    late = Outgoing(0, topics.MANIFESTS, encode(replace(whole, chunks=[whole.chunks[0] - 1])), partition=BLOCKER.lane)
    count = len(manifests)
    finish(world.log.send([late]))
    assert len(manifests) == count + 1
    assert finish(newest_manifest(world.log, BLOCKER)) == whole


def test_an_old_block_that_lands_after_a_newer_one_is_not_left_last():
    world = World(0, faults=False).run()
    blocks = world.log.history[topics.BLOCKS, 0]
    blocks.append(blocks[0])
    with pytest.raises(Violation, match="compaction"):
        check(world)
    finish(keep_blocks(Committer(BLOCKER, world.log, world.store), world.log, LastBlocks()))
    check(world)


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug):
    """These seeds pass with no bug, in the test above."""
    with planted(bug), pytest.raises(Violation):
        for seed in range(_SEEDS):
            run_seed(seed)
