"""The quick arithmetic agrees with the plain."""

import random

from slabwatch.margin.integers import plain_text, times
from slabwatch.schemas.numbers import plain, unscaled


def test_at_every_size_and_sign():
    chance = random.Random(1)

    def number():
        return chance.choice([-1, 1]) * chance.getrandbits(chance.randrange(90)) * 10 ** chance.randrange(4)

    for _ in range(5000):
        one, other, places = number(), number(), chance.randrange(12)
        assert times(one, other) == one * other
        assert plain_text(one, places) == plain(unscaled(one, places))
