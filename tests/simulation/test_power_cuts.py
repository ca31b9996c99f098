"""Whatever tails Kafka loses, no final is wrong, no number is used twice, and no consumer is left with a wrong slab."""

from unittest import mock

import pytest

from simulation.scheduler import Violation
from simulation.seeds import run_cut_seed, run_seeds
from slabwatch.streams.recovery import loss
from slabwatch.streams.recovery.announced import Announced

_SEEDS = 25
_MUST_HAPPEN = (
    *(
        "even cuts",
        "ragged cuts",
        "recoveries",
        "closes refused for a loss",
        "finals held against the naive calculator",
    ),
    *(f"records cut from {topic}" for topic in ("trades", "journal", "control", "ledger", "margin-finals")),
)
_real_loss_of = loss.loss_of


async def _by_length_alone(log, name, mark):
    return mark.offset < await log.end_of(name.topic, name.partition)


async def _nothing_is_missing(*arguments):
    return (await _real_loss_of(*arguments))._replace(missing=set())


async def _no_rewinding(log, source, *rest):
    return (await _real_loss_of(log, source, *rest))._replace(resume=source.committed + 1000)


BUGS = {
    "a log that is long enough is taken for the same": (loss, "is_in_log", _by_length_alone),
    "the close is not told": (loss, "loss_of", _nothing_is_missing),
    "offsets that are used again are taken for repeats": (loss, "loss_of", _no_rewinding),
    "what was announced is forgotten": (Announced, "lay_over", lambda *_: None),
}


def test_nothing_is_lost_in_silence():
    outcome = run_seeds(range(_SEEDS), processes=1, run=run_cut_seed)
    assert not outcome.failures, outcome
    assert [what for what in _MUST_HAPPEN if not outcome.counts[what]] == []


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug):
    with mock.patch.object(*BUGS[bug]), pytest.raises(Violation):
        for seed in range(_SEEDS):
            run_cut_seed(seed)
