"""The encoding of a user's file."""

from typing import Final

from charset_normalizer import from_bytes

BYTE_ORDER_MARK: Final = "\ufeff"
# Each has its byte order, so that a file can be read from its middle, and written back as it was.
_RANKS = {"utf_8": 1, "cp1252": 2, "utf_16_le": 3, "utf_16_be": 3, "utf_32_le": 3, "utf_32_be": 3}
# The library counts signs such as the rupee's as disorder too. Zero bytes, taken for text, come to more than this.
_MOST_DISORDER = 2.0
_LONG_SAMPLE = 1 << 17


def encoding_of(sample: bytes) -> str:
    """Of those that give text, the commonest. The library's own best would read a rupee sign as Windows-1252."""
    # A sample may end inside a character. Four bytes are whole characters in the wider encodings too.
    while len(sample) >= _LONG_SAMPLE and not sample[-1:].isascii():
        sample = sample[:-4]
    matches = from_bytes(sample, threshold=_MOST_DISORDER, cp_isolation=list(_RANKS), preemptive_behaviour=False)
    possible = [encoding for match in matches for encoding in match.could_be_from_charset]
    return min(possible, key=_RANKS.__getitem__, default="utf_8")
