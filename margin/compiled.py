"""The modules on a trade's path are compiled by mypyc where there is a C compiler. This decides whether they are used.

The library's name holds a digest of its sources. So after an edit, or with SLABWATCH_COMPILED=0, the Python runs.
"""

import os
import sys
import zlib
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_FOLDERS = {
    "margin": ("assess", "assessor", "integers", "measure", "netting"),
    "margin/position_limits": ("assess", "measure"),
    "engine": ("buckets",),
    "engine/intake": ("admission", "columns", "fields", "messages", "routing"),
    "engine/positions": (
        "accounts",
        "commodity",
        "complete_lists",
        "contracts",
        "legs",
        "marks",
        "members",
        "position",
        "trade_prices",
    ),
    "engine/market": ("day", "series"),
    "engine/live": (
        "detector",
        "eligibility_cache",
        "events",
        "market",
        "members",
        "slab_scale",
        "spreads",
        "watchlist",
    ),
    "engine/live/limits": ("monitor", "peaks", "sums", "watch"),
    "engine/partition": ("commodity_book", "lost_corrections", "machine", "posting", "rows", "state"),
    "engine/close": ("closing_positions", "position_doubts"),
}
MODULES = tuple(f"{folder}/{name}" for folder, names in _FOLDERS.items() for name in names)


def library_name() -> str:
    """The schemas count too, because their constants are compiled in."""
    sources = [*(_PACKAGE / f"{module}.py" for module in MODULES), *sorted((_PACKAGE / "schemas").glob("*.py"))]
    return f"native_{zlib.crc32(b''.join(source.read_bytes() for source in sources)):08x}"


def is_wanted() -> bool:
    return os.environ.get("SLABWATCH_COMPILED") != "0"


def choose() -> bool:
    """Return whether the compiled modules will be imported."""
    if is_wanted() and (_PACKAGE / "margin" / f"{library_name()}__mypyc{EXTENSION_SUFFIXES[0]}").exists():
        return True
    for folder in (str(_PACKAGE / name) for name in _FOLDERS):
        sys.path_importer_cache[folder] = FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))
    return False
