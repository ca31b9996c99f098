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
from slabwatch.console.api.routes import ROUTES
from slabwatch.console.server import serving
from slabwatch.desk.source.saved import FolderReader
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
        return cls(re.search(r"Console at (https?://[^/]+/)", child.output)[1])

    @contextlib.contextmanager
    def open(self, path, headers=None, method="GET", body=None, **query):
        signed = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with contextlib.closing(http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=30)) as connection:
            connection.request(method, f"{path}?{urlencode(query, doseq=True)}", body, signed | (headers or {}))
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
    def stream(self, last_id=None, headers=None, **query):
        with self.open("/api/events", {"Last-Event-ID": last_id} if last_id else headers, **query) as response:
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


def overview_of(source):
    """In a thread, since a browser's driver runs an event loop in this one."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        return pool.submit(asyncio.run, source.overview()).result()


def until_the_board(events):
    """What a stream sends before its next board, and the id of that board."""
    before = []
    for kind, event_id, data in events:
        if kind == "overview":
            return before, event_id
        before.append((kind, event_id, data))
    raise AssertionError("the stream ended")


@contextlib.contextmanager
def console_on(source, token=None, tokens_file=None, port=0, tls=None, watched=None):
    address, stop = concurrent.futures.Future(), concurrent.futures.Future()

    async def serve():
        try:
            async with serving(source, Access("127.0.0.1", token, tokens_file), "127.0.0.1", port, tls, watched) as url:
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


@contextlib.contextmanager
def console_for_members(folder, tokens=TOKENS):
    """Its client holds the token for every row."""
    (folder.parent / "tokens.toml").write_text(tokens)
    with console_on(FolderReader(folder), "for-everyone", folder.parent / "tokens.toml") as client:
        yield client


def every_route():
    """A good request to each JSON route: its pattern, its path and its parameters."""
    guar = {"commodity": "GUARSEED"}
    asked = {
        "/api/search": {"q": "e"},
        "/api/explain": {"client": "ABC"},
        "/api/limits/explain": {"client": "ABC"},
        "/api/reduce": {"client": "ABC"},
        "/api/history": {"client": "ABC", **guar},
        "/api/what-if/orders": {
            "client": "ABC",
            "order": [f"buy 1 GUARSEED10 {EXPIRY}", f"sell 2 GUARSEED10 {EXPIRY}"],
        },
        "/api/contracts": guar,
        "/api/what-if": {"client": "ABC", "symbol": "GUARSEED10", "expiry": EXPIRY, "buy": 1},
    }
    patterns = [route.path for route in ROUTES if not re.search("{name}|{code}|letter", route.path)]
    return [(pattern, pattern.format(date=DAY), asked.get(pattern, {})) for pattern in patterns]
