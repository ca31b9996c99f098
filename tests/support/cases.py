"""The worked cases, and what they need in order to close."""

from support.places import ROOT, SHARED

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


def case_folders():
    """By name. The one that rests on a real bhavcopy is kept beside the repository, with that file."""
    paths = [*(SHARED / "cases").glob("*/case.json"), *(ROOT / "tests" / "cases").glob("*/case.json")]
    return dict(sorted({path.parent.name: path.parent for path in paths}.items()))
