"""A console in a thread of the test's own process, and a small client for any console."""

import asyncio
import concurrent.futures
import contextlib
import http.client
import json
import re
import threading
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from slabwatch.console.access import Access
from slabwatch.console.routes import ROUTES
from slabwatch.console.server import serving
from support.desk import DAY, EXPIRY

TOKENS = """
[[tokens]]
token = "for-cm1"
cm = "CM1"

[[tokens]]
name = "A broker that clears through CM1"
token = "for-tm1"
cm = "CM1"
tm = "TM1"
"""


@dataclass(frozen=True)
class Client:
    url: str
    token: str | None = None

    @classmethod
    def of(cls, child):
        """For a console that `spawn` started with `--port 0`."""
        child.wait_for_output("Console at")
        return cls(re.search(r"Console at (http://[^/]+/)", child.output)[1])

    @contextlib.contextmanager
    def open(self, path, headers=None, method="GET", body=None, **query):
        signed = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with contextlib.closing(http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=30)) as connection:
            connection.request(method, f"{path}?{urlencode(query)}", body, signed | (headers or {}))
            yield connection.getresponse()

    def fetch(self, path, **options):
        with self.open(path, **options) as response:
            return response.status, response.read(), response.headers

    def get(self, path, status=200, **query):
        found, body, _ = self.fetch(path, **query)
        assert found == status, body
        return json.loads(body)

    def alerts(self):
        return [alert["code"] for alert in self.get("/api/overview")["alerts"]]

    @contextlib.contextmanager
    def stream(self, last_id=None, **query):
        with self.open("/api/events", {"Last-Event-ID": last_id} if last_id else {}, **query) as response:
            assert response.headers["Content-Type"] == "text/event-stream"
            yield _events(response)


def _events(response):
    fields = {}
    for line in map(bytes.decode, response):
        if line.strip():
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
        elif "data" in fields:
            yield fields["event"], fields.get("id"), json.loads(fields["data"])
            fields = {}


def until_the_board(events):
    """What a stream sends before its next board, and the id of that board."""
    before = []
    for kind, event_id, data in events:
        if kind == "overview":
            return before, event_id
        before.append((kind, event_id, data))
    raise AssertionError("the stream ended")


@contextlib.contextmanager
def console_on(source, token=None, tokens_file=None, port=0):
    address, stop = concurrent.futures.Future(), concurrent.futures.Future()

    async def serve():
        try:
            async with serving(source, Access("127.0.0.1", token, tokens_file), "127.0.0.1", port) as url:
                address.set_result(url)
                await asyncio.wrap_future(stop)
        except Exception as error:
            address.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        yield Client(address.result(30), token)
    finally:
        stop.set_result(None)
        thread.join()


def every_route():
    """A good request to each JSON route: its pattern, its path and its parameters."""
    guar = {"commodity": "GUARSEED"}
    asked = {
        "/api/search": {"q": "e"},
        "/api/explain": {"client": "ABC"},
        "/api/history": {"client": "ABC", **guar},
        "/api/contracts": guar,
        "/api/what-if": {"client": "ABC", "symbol": "GUARSEED10", "expiry": EXPIRY, "buy": 1},
    }
    patterns = [route.path for route in ROUTES if "{name}" not in route.path]
    return [(pattern, pattern.format(date=DAY), asked.get(pattern, {})) for pattern in patterns]
