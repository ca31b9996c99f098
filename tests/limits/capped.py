"""Runs Python under caps on memory and processor time, which the kernel enforces whatever the machine's load."""

import resource
import subprocess
import sys
from pathlib import Path

_MEMORY_BYTES = 256 << 20
_PROCESSOR_SECONDS = 20


def _cap():
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (_PROCESSOR_SECONDS, _PROCESSOR_SECONDS))


def capped(*arguments):
    """It starts in the tests' folder, so that their modules can be imported."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[1], preexec_fn=_cap, capture_output=True, text=True)
