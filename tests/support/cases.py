"""What the worked cases need in order to close."""

# These are about the arithmetic, and are not whole nights.
_ACCEPTED = {
    "mcxccl-clearing-house": "missing-input old-rules",
    "mcxccl-index-options": "partial-market",
    "mcxccl-member-change-of-circular": "partial-market old-rules missing-input",
    "nccl-change-of-season": "missing-input",
    "nccl-clearing-house": "missing-input",
    "nccl-client-leaves": "missing-input",
}


def accept_flags(name):
    return [f"--accept={cause}" for cause in _ACCEPTED.get(name, "").split()]
