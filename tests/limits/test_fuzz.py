"""Damaged input is read or refused with a plain error, in bounded memory and time. It never raises anything else."""

import json

import pytest

from limits.capped import capped
from limits.fuzzing import TARGETS


@pytest.mark.parametrize("target", TARGETS)
def test_damage(target):
    done = capped("-m", "limits.fuzzing", target, 1)
    assert (done.returncode, done.stderr) == (0, "")
    outcomes = json.loads(done.stdout)
    assert outcomes["refused"] > 500
    assert outcomes["read"] > 10
