"""The simulator passes on the real code, and fails on each planted bug."""

import pytest

from simulation.bugs import BUGS, planted
from simulation.scheduler import Violation
from simulation.seeds import run_seed, run_seeds

_SEEDS, _IN_A_TEST = 200, 25
_MUST_HAPPEN = (
    *("crashes", "freezes", "lost replies", "partly acknowledged sends", "repeats in the journal", "repeats published"),
    *("commits refused by the fence", "wipes of the store", "rollbacks of the store", "stores lost during a rebuild"),
    *("closes called twice at once", "late messages", "revisions", "changes of rules", "ticks", "records pruned"),
    *("margin-events compared", "blocks compared", "rejects compared", "charges held against the naive calculator"),
)


@pytest.mark.parametrize("first", range(0, _SEEDS, _IN_A_TEST))
def test_whatever_fails_the_outcome_is_that_of_an_undisturbed_replay(first):
    outcome = run_seeds(range(first, first + _IN_A_TEST), processes=1)
    assert not outcome.failures, outcome
    assert [what for what in _MUST_HAPPEN if not outcome.counts[what]] == []


def test_a_seed_runs_the_same_way_in_another_process():
    assert run_seeds(range(2), processes=2).counts == run_seed(0) + run_seed(1)


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug):
    """These seeds pass with no bug, in the test above."""
    with planted(bug), pytest.raises(Violation):
        for seed in range(_SEEDS):
            run_seed(seed)
