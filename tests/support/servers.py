"""Running the real `slabwatch` command against an installation."""

import os
import subprocess
import sys
import time
from dataclasses import asdict

COMMAND = [sys.executable, "-m", "slabwatch.cli"]


def environment(installation=None, **variables):
    """Ours, less the developer's own SLABWATCH_* settings, plus those that reach the installation."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SLABWATCH_")}
    settings = {}
    if installation:
        settings = {"kafka": installation.kafka, "redis": installation.redis, "prefix": installation.prefix}
        settings |= {f"kafka_{name}": value for name, value in asdict(installation.security).items() if value}
    return inherited | {f"SLABWATCH_{name.upper()}": value for name, value in settings.items()} | variables


def slabwatch(*args, installation=None, check=True, status=0, env=None, timeout=180, **options):
    """Run a command to its end. With `check`, any other exit status fails the test and shows the output."""
    done = subprocess.run(
        [*COMMAND, *map(str, args)],
        env=environment(installation, **env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    if check:
        assert done.returncode == status, f"slabwatch {args} exited {done.returncode}:\n{done.stdout}\n{done.stderr}"
    return done


def eventually(probe, timeout=60, interval=0.1):
    """The first true value of `probe()`. An AssertionError or OSError counts as not yet, and is raised at the end."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            result = probe()
            assert result, f"still {result!r} after {timeout} s"
            return result
        except (AssertionError, OSError):
            if time.monotonic() > deadline:
                raise
        time.sleep(interval)
