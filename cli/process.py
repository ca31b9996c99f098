"""What a command asks of its own process: to spare it the garbage collector, and to tell it when to stop."""

import asyncio
import contextlib
import gc
import signal
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def never_freed() -> Iterator[None]:
    """The books are millions of objects that live to the end. Searching them, or freeing them at exit, wastes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def on_stop_signal(stop: Callable[[], object]) -> None:
    """Call `stop` in the running event loop. SIGBREAK is what a Windows service manager sends."""
    loop = asyncio.get_running_loop()
    for number in (getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGBREAK") if hasattr(signal, name)):
        try:
            loop.add_signal_handler(number, stop)
        except NotImplementedError:
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop))
