"""Where the project is, and the outside cases and data that some tests read if they are there."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
