"""Ctrl-C and SIGTERM, for the commands that run until they are stopped."""

import asyncio
import signal
from collections.abc import Callable


def on_stop_signal(stop: Callable[[], object]) -> None:
    """Call `stop` in the running event loop. SIGBREAK is what a Windows service manager sends."""
    loop = asyncio.get_running_loop()
    for number in (getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGBREAK") if hasattr(signal, name)):
        try:
            loop.add_signal_handler(number, stop)
        except NotImplementedError:
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop))
