"""The console's web server: the page, the API, the event stream, the metrics and the health checks."""

import asyncio
import contextlib
import logging
import mimetypes
import ssl
import time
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
from slabwatch.console.api.finals import Download
from slabwatch.console.api.operators import Operator
from slabwatch.console.api.parameters import parse
from slabwatch.console.api.routes import EVENTS_PATH, REQUESTS, ROUTES, STALE_HEADER, Route
from slabwatch.console.flags import as_parameters
from slabwatch.console.forms import posted
from slabwatch.console.guard import ACCESS, SESSIONS, STATIC, THROTTLE, Handler, current_session, json_response
from slabwatch.console.openapi import PUBLISHED
from slabwatch.console.poller import Poller
from slabwatch.console.sessions import Sessions
from slabwatch.console.stream import stream_events
from slabwatch.console.throttle import Throttle
from slabwatch.desk.scope import ForbiddenError
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.source.saved import FolderReader
from slabwatch.record.requests import is_watched
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.watch import Request
from slabwatch.streams.settings import Installation

T = TypeVar("T")
_POLLER = web.AppKey("poller", Poller)
_SHUTDOWN_SECONDS = 2
_FORM_BYTES = 8192
# A letter carries its own style, so that it can be saved and sent. It runs and loads nothing.
_FOR_A_LETTER = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}
_log = logging.getLogger(__name__)
# The report of a malformed request quotes the line at fault, which may be the one with a token.
_log.addFilter(lambda record: not any(isinstance(part, HttpProcessingError) for part in record.exc_info or ()))


@contextlib.asynccontextmanager
async def serving(
    source: FigureReader,
    access: Access,
    host: str,
    port: int,
    tls: ssl.SSLContext | None = None,
    folder: Path | None = None,
) -> AsyncIterator[str]:
    """Serve until the block ends, and give the address. Port 0 takes any free one. `folder` is the watcher's."""
    poller = Poller(source, folder)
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
        (_, bound_port, *_), *_ = runner.addresses
        yield f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{bound_port}/"
    finally:
        poller.stop()
        await runner.cleanup()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(source.close(), _SHUTDOWN_SECONDS)


def _application(poller: Poller, access: Access) -> web.Application:
    app = web.Application(middlewares=[guard.guard], client_max_size=_FORM_BYTES)
    app[ACCESS], app[_POLLER] = access, poller
    app[SESSIONS], app[THROTTLE] = Sessions(on_revoked=poller.publish), Throttle()
    app.on_response_prepare.append(guard.add_headers)
    files = {"/": STATIC / "index.html", "/openapi.json": PUBLISHED, "/api/openapi.json": PUBLISHED}
    files |= {f"/static/{path.name}": path for path in STATIC.iterdir() if path.suffix != ".html"}
    app.add_routes([web.get(address, _file(path.name, path.read_bytes())) for address, path in files.items()])
    app.add_routes([web.get(route.path.replace("{name}", "{name:.+}"), _answering(route)) for route in ROUTES])
    app.add_routes([web.post(route.path, _requesting(route)) for route in REQUESTS])
    app.router.add_get(EVENTS_PATH, _events, allow_head=False)
    app.add_routes([web.get("/metrics", _metrics), web.get("/healthz", _healthy), web.get("/readyz", _ready)])
    app.add_routes([web.post("/sign-in", guard.sign_in), web.post("/sign-out", guard.sign_out)])
    app.router.add_get("/sign-in", guard.sign_in_form)
    return app


def _file(name: str, content: bytes) -> Handler:
    # Some systems call a module text/plain, which a browser would refuse to run.
    guessed, _ = mimetypes.guess_type(name)
    kind = "text/javascript" if name.endswith(".js") else guessed

    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=content, content_type=kind, charset="utf-8")

    return handle


def _answering(route: Route) -> Handler:
    kind = route.asked

    async def handle(request: web.Request) -> web.Response:
        caller, asked = _caller(request), _asked(request, kind)
        with as_parameters(kind):
            response = await _response(route, caller, asked)
        if caller.is_stale(getattr(asked, "date", None)):
            response.headers[STALE_HEADER] = "true"
        return response

    return handle


def _requesting(route: Route) -> Handler:
    kind, answered = route.asked, route.answered

    async def handle(request: web.Request) -> web.Response:
        name, caller = guard.operator_of(request), _caller(request)
        status, folder = await caller.poller.watch_status(), caller.poller.folder
        if folder is None or status is None:
            raise NotFoundError("No watcher keeps these figures. Start the console with `slabwatch watch --console`.")
        async with posted(request) as form:
            try:
                answer = await route.answer(Operator(caller, name, folder, form.files), parse(form.fields, kind))
            except OSError as error:
                raise SlabwatchError(f"The request cannot be left for the watcher: {error.strerror}.") from None
        return json_response(answer, 202 if answered is Request else 200)

    return handle


async def _response(route: Route, caller: Caller, asked: Hashable) -> web.Response:
    answered = route.answered
    if answered is Download:
        return _attachment(await route.answer(caller, asked))
    if answered is Letter:
        page = str(await route.answer(caller, asked))
        return web.Response(text=page, content_type="text/html", headers=_FOR_A_LETTER)

    async def answer() -> bytes:
        return msgspec.json.encode(await route.answer(caller, asked))

    return json_response(await caller.poller.once((caller, route.path, asked), answer))


def _attachment(download: Download) -> web.Response:
    saved_as = f"attachment; filename*=UTF-8''{quote(download.name, safe='')}"
    return web.Response(body=download.content, headers={"Content-Disposition": saved_as})


def _caller(request: web.Request) -> Caller:
    app, holder = request.app, current_session().holder
    cookie = app[SESSIONS].sign_out_cookie if app[ACCESS].needs_token else None
    return Caller(app[_POLLER], holder.scope, holder.operator, cookie)


def _asked(request: web.Request, kind: type[T]) -> T:
    return parse([*request.match_info.items(), *request.query.items()], kind)


async def _events(request: web.Request) -> web.StreamResponse:
    return await stream_events(request, _caller(request), current_session(), _asked(request, questions.Stream))


async def _metrics(request: web.Request) -> web.Response:
    if current_session().holder.scope.limited:
        raise ForbiddenError("The metrics are about every member, and this token is limited to one.")
    poller = request.app[_POLLER]
    poller.require_tables()
    return web.Response(
        body=await poller.metrics.render(time.time()),
        headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"},
    )


async def _healthy(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")


async def _ready(request: web.Request) -> web.Response:
    """It needs no token, so it does not say what the problem is."""
    problem = request.app[_POLLER].problem
    ready = problem is None or problem.severity != "critical"
    return web.Response(text="ready\n" if ready else "not ready\n", status=200 if ready else 503)


async def source_at(place: Path | Installation) -> FigureReader:
    """A wrong folder is a mistake to report now. Redis may yet come up, and a watcher's folder may yet fill."""
    if isinstance(place, Installation):
        return InstallationReader(place)
    source = FolderReader(place)
    if not is_watched(place):
        source.tolerates_damage = True
        await source.overview()
    return source
