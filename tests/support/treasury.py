"""The folders of the treasury's afternoon. A GOLD lot is worth Rs 1.3 crore, and a CRUDEOIL lot Rs 5.5 lakh."""

from support.desk import invoke
from support.places import ROOT

EXAMPLES = ROOT / "examples" / "treasury"
FRIDAY, MONDAY = "2026-09-25", "2026-09-28"


def mcx_folder(path, *more, live=True):
    """Friday closed, and Monday open, on which crude's options expire."""
    invoke("run", EXAMPLES / "mcx-friday", "--rules", "mcxccl", "--out", path)
    if live:
        invoke("run", EXAMPLES / "mcx-monday", *more, "--live", "--out", path)
    return path


def ncdex_folder(path):
    invoke("run", EXAMPLES / "ncdex-friday", "--rules", "nccl", "--out", path)
    return path
