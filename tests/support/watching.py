"""A watcher that is quick to settle and has a clock that a test sets, with a webhook to tell.

As a program it runs `slabwatch` so: `watching.py CLOCK-FILE ARGUMENT...`.
"""

import contextlib
import datetime as dt
import functools
import json
import os
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from slabwatch.margin.calendar import IST
from slabwatch.record.requests import watch_status
from slabwatch.watch import watcher
from slabwatch.watch.settings import Pace, Recipient, WatchSettings

QUICK = Pace(turn=0.02, settle=0.15, gather=0.3, first_retry=0.05)
DEADLINE = 90


def moment(day, time="12:00"):
    return dt.datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=IST).timestamp()


def land(path, *lines, modified=None):
    """As a careful copier would: whole, under a name that is passed over, and then renamed."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(b"".join(line if isinstance(line, bytes) else f"{line}\n".encode() for line in lines))
    if modified:
        os.utime(draft, (modified, modified))
    return draft.replace(path)


class Webhook(ThreadingHTTPServer):
    """It keeps what Apprise posts. While it `is_down`, it refuses."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.received, self.refused, self.is_down = [], 0, False
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def url(self, path="all"):
        return f"json://127.0.0.1:{self.server_port}/{path}"

    def messages(self, start="", path="all"):
        return [each for to, each in list(self.received) if to == f"/{path}" and each["title"].startswith(start)]

    def titles(self, start="", path="all"):
        return [each["title"] for each in self.messages(start, path)]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, is_down = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server.is_down
        if is_down:
            self.server.refused += 1
        else:
            self.server.received.append((self.path, body))
        self.send_response(503 if is_down else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Watching:
    """A watcher of `inbox` on a thread, which can be stopped and started again."""

    def __init__(self, folder, hook, **settings):
        self.inbox, self.out, self.hook, self.now = folder / "inbox", folder / "out", hook, 0
        self.inbox.mkdir(exist_ok=True)
        recipients = (Recipient(hook.url()),)
        self.settings = {"inboxes": (str(self.inbox),), "out": self.out, "rules": "nccl", "recipients": recipients}
        self.settings |= {"pace": QUICK, **settings}
        self._stop, self._thread = threading.Event(), None

    def start(self, **settings):
        self.stop()
        self._stop = threading.Event()
        arguments = WatchSettings(**self.settings | settings), self._stop, False, lambda: self.now
        self._thread = threading.Thread(target=watcher.watch, args=arguments)
        self._thread.start()

    def stop(self):
        self._stop.set()
        if self._thread:
            self._thread.join()

    def status(self):
        return watch_status(self.out)

    def states(self):
        """By file name, of its latest version."""
        status = self.status()
        return {each.name.partition("/")[2] or each.name: each.state for each in status.files} if status else {}

    def night(self, day):
        status = self.status()
        return next((each for each in status.nights if str(each.date) == day), None) if status else None

    def final(self, day):
        with contextlib.suppress(FileNotFoundError):
            return json.loads((self.out / day / "final.json").read_text())

    def charges(self, day):
        final = self.final(day)
        return final and {each["client"]: each["amount"] for each in final["charges"] if each["client"]}


if __name__ == "__main__":
    from slabwatch.cli.commands import watch as command
    from slabwatch.cli.main import main

    clock = Path(sys.argv.pop(1))
    command.Pace = lambda **_: QUICK
    watcher.watch = functools.partial(watcher.watch, clock=lambda: float(clock.read_text()))
    main(prog_name="slabwatch")
