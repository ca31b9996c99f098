"""How a holder's longs and shorts make one size."""

from typing import Final


class Netting:
    """The size is the highest of the `lines` and zero, where the line (a, b) is (a * long + b * short) / `per`.

    Being data, one netting serves for amounts, for the live detector and for headroom. `words` tell it to people.
    """

    def __init__(self, words: str, lines: list[tuple[int, int]], per: int = 1) -> None:
        # The detector and `assess` pass over a holder whose longs and shorts together are small.
        assert all(a <= per and b <= per for a, b in lines), "a size cannot exceed the longs and shorts together"
        assert 1_000_000 % per == 0, "a size must be an exact decimal"
        self.words = words
        self.lines = lines
        self.per = per

    def size(self, long: int, short: int) -> int:
        """In parts of 1 / `per`. Both sides are given without a sign."""
        size = 0
        for a, b in self.lines:
            size = max(size, a * long + b * short)
        return size


NET: Final = Netting("Longs and shorts are netted over all contracts.", [(1, -1), (-1, 1)])
LARGER_SIDE: Final = Netting(
    "Long and short contracts are added up apart, and the larger side counts.", [(1, 0), (0, 1)]
)
