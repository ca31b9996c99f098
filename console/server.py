"""The console's web server: the page, the API, the event stream, the metrics and the health checks."""

import asyncio
import contextlib
import logging
import mimetypes
import ssl
from collections.abc import AsyncIterator, Hashable
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import msgspec
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from slabwatch.console import guard
from slabwatch.console.access import Access
from slabwatch.console.api import questions
from slabwatch.console.api.caller import Caller
from slabwatch.console.api.entities import Letter
from slabwatch.console.api.parameters import parse
from slabwatch.console.api.routes import EVENTS_PATH, ROUTES, STALE_HEADER, Route
from slabwatch.console.guard import ACCESS, SESSIONS, STATIC, THROTTLE, Handler, current_session, json_response
from slabwatch.console.metrics import render_metrics
from slabwatch.console.openapi import PUBLISHED
from slabwatch.console.reports import Download, Reports
from slabwatch.console.sessions import Sessions
from slabwatch.console.stream import stream_events
from slabwatch.console.throttle import Throttle
from slabwatch.console.poller import Poller
from slabwatch.desk.scope import ForbiddenError
from slabwatch.desk.source.origins import FolderOrigin, InstallationOrigin
from slabwatch.desk.source.reader import FigureReader
from slabwatch.record.folder import Folder
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.settings import Installation

T = TypeVar("T")
_POLLER = web.AppKey("poller", Poller)
_REPORTS = web.AppKey("reports", Reports)
_SHUTDOWN_SECONDS = 2
_FORM_BYTES = 8192
# A letter carries its own style, so that it can be saved and sent. It runs and loads nothing.
_FOR_A_LETTER = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}
_log = logging.getLogger(__name__)
# The report of a malformed request quotes the line at fault, which may be the one with a token.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


@contextlib.asynccontextmanager
async def serving(
    source: FigureReader, access: Access, host: str, port: int, tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve until the block ends, and give the address. Port 0 takes any free one."""
    poller = Poller(source)
    runner = web.AppRunner(
        _application(poller, access), access_log=None, logger=_log, shutdown_timeout=_SHUTDOWN_SECONDS
    )
    await runner.setup()
    try:
        await poller.start()
        try:
            await web.TCPSite(runner, host, port, ssl_context=tls).start()
        except OSError as error:
            raise SlabwatchError(
                f"Cannot listen on {host} port {port}: {error.strerror}. Try another --port."
            ) from None
        yield f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/"
    finally:
        poller.stop()
        await runner.cleanup()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(source.close(), _SHUTDOWN_SECONDS)


def _application(poller: Poller, access: Access) -> web.Application:
    app = web.Application(middlewares=[guard.guard], client_max_size=_FORM_BYTES)
    app[ACCESS], app[_POLLER], app[_REPORTS] = access, poller, Reports()
    app[SESSIONS], app[THROTTLE] = Sessions(on_revoked=poller.publish), Throttle()
    app.on_response_prepare.append(guard.add_headers)
    files = {"/": STATIC / "index.html", "/openapi.json": PUBLISHED, "/api/openapi.json": PUBLISHED}
    files |= {f"/static/{path.name}": path for path in STATIC.iterdir() if path.suffix != ".html"}
    app.add_routes([web.get(address, _file(path.name, path.read_bytes())) for address, path in files.items()])
    app.add_routes([web.get(route.path.replace("{name}", "{name:.+}"), _answering(route)) for route in ROUTES])
    app.router.add_get(EVENTS_PATH, _events, allow_head=False)
    app.add_routes([web.get("/metrics", _metrics), web.get("/healthz", _healthy), web.get("/readyz", _ready)])
    app.add_routes([web.post("/sign-in", guard.sign_in), web.post("/sign-out", guard.sign_out)])
    app.router.add_get("/sign-in", guard.sign_in_form)
    return app


def _file(name: str, content: bytes) -> Handler:
    # Some systems call a module text/plain, which a browser would refuse to run.
    kind = "text/javascript" if name.endswith(".js") else mimetypes.guess_type(name)[0]

    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=content, content_type=kind, charset="utf-8")

    return handle


def _answering(route: Route) -> Handler:
    kind, _ = route.types

    async def handle(request: web.Request) -> web.Response:
        caller, asked = _caller(request), _asked(request, kind)
        response = await _response(route, caller, asked)
        if caller.is_stale(getattr(asked, "date", None)):
            response.headers[STALE_HEADER] = "true"
        return response

    return handle


async def _response(route: Route, caller: Caller, asked: Hashable) -> web.Response:
    _, answered = route.types
    if answered is Download:
        return _attachment(await route.answer(caller, asked))
    if answered is Letter:
        page = str(await route.answer(caller, asked))
        return web.Response(text=page, content_type="text/html", headers=_FOR_A_LETTER)

    async def answer() -> bytes:
        return msgspec.json.encode(await route.answer(caller, asked))

    return json_response(await caller.poller.once((caller.scope, route.path, asked), answer))


def _attachment(download: Download) -> web.Response:
    saved_as = f"attachment; filename*=UTF-8''{quote(download.name, safe='')}"
    return web.Response(body=download.content, headers={"Content-Disposition": saved_as})


def _caller(request: web.Request) -> Caller:
    return Caller(
        request.app[_POLLER], request.app[_REPORTS], current_session().scope, request.app[ACCESS].needs_token
    )


def _asked(request: web.Request, kind: type[T]) -> T:
    return parse([*request.match_info.items(), *request.query.items()], kind)


async def _events(request: web.Request) -> web.StreamResponse:
    return await stream_events(request, _caller(request), current_session(), _asked(request, questions.Stream))


async def _metrics(request: web.Request) -> web.Response:
    if current_session().scope.limited:
        raise ForbiddenError("The metrics are about every member, and this token is limited to one.")
    poller = request.app[_POLLER]
    poller.current()
    return web.Response(
        body=await render_metrics(poller.source), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    )


async def _healthy(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")


async def _ready(request: web.Request) -> web.Response:
    """It needs no token, so it does not say what the problem is."""
    ready = request.app[_POLLER].problem is None
    return web.Response(text="ready\n" if ready else "not ready\n", status=200 if ready else 503)


async def source_at(place: Path | Installation) -> FigureReader:
    """A wrong folder is a mistake to report now. Redis may yet come up."""
    if isinstance(place, Installation):
        return InstallationOrigin(place).source()
    source = FolderOrigin(Folder(place)).source()
    await source.overview()
    return source
