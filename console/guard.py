"""What every request passes through: the check of its token or its host, and errors as JSON."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

import msgspec
from aiohttp import hdrs, web

from slabwatch.console.access import Access, is_loopback, session_of
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.schemas.errors import SlabwatchError, UsageError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
ACCESS = web.AppKey("access", Access)
STATIC = Path(__file__).parent / "static"

_COOKIE = "slabwatch_session"
_WITHOUT_TOKEN = {"/healthz", "/readyz", "/sign-in", "/sign-out", "/static/console.css", "/static/icon.svg"}
_CHALLENGE = {hdrs.WWW_AUTHENTICATE: 'Bearer realm="slabwatch"'}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "slabwatch",
}
_log = logging.getLogger(__name__)


class Problem(msgspec.Struct):
    """Why a request was refused."""

    error: str


class ForbiddenError(SlabwatchError):
    """The token is good, but not for these rows."""


def json_response(content: object, status: int = 200) -> web.Response:
    body = content if isinstance(content, bytes) else msgspec.json.encode(content)
    return web.Response(body=body, status=status, content_type="application/json")


def scope_of(request: web.Request) -> Scope:
    scope = request.app[ACCESS].scope_of(_session_of(request))
    assert scope is not None, "the guard lets no request for figures through without one"
    return scope


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    access = request.app[ACCESS]
    # With no token, another site could point its own name at 127.0.0.1 and read the figures through a browser.
    if not access.needs_token and not is_loopback(_host_of(request)):
        return json_response(Problem("With no token, the console answers only as localhost or 127.0.0.1."), 403)
    if request.path not in _WITHOUT_TOKEN and access.scope_of(_session_of(request)) is None:
        return _sign_in_page() if request.path == "/" else _challenge()
    try:
        return await handler(request)
    except web.HTTPClientError as error:
        response = json_response(Problem(f"{error.reason}. See /openapi.json."), error.status)
        response.headers.update({name: value for name, value in error.headers.items() if name == hdrs.ALLOW})
        return response
    except SlabwatchError as error:
        return json_response(Problem(str(error)), _status_of(error))


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def sign_in(request: web.Request) -> web.Response:
    """The token travels in a form, never in an address, which histories and proxies keep."""
    try:
        session = session_of(str((await request.post()).get("token", "")).strip())
    except (ValueError, LookupError):
        session = ""
    if request.app[ACCESS].scope_of(session) is None:
        _log.warning("A sign-in from %s was refused", request.remote)
        return _sign_in_page("That token is not known here.")
    response = web.Response(status=303, headers={hdrs.LOCATION: "./"})
    secure = request.secure or request.headers.get(hdrs.X_FORWARDED_PROTO) == "https"
    response.set_cookie(_COOKIE, session, httponly=True, samesite="Strict", secure=secure or None)
    return response


async def sign_out(_: web.Request) -> web.Response:
    response = web.Response(status=303, headers={hdrs.LOCATION: "./"})
    response.del_cookie(_COOKIE)
    return response


def _host_of(request: web.Request) -> str:
    host = request.headers.get(hdrs.HOST, "localhost")
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _session_of(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    return session_of(token.strip()) if scheme.lower() == "bearer" else request.cookies.get(_COOKIE)


def _status_of(error: SlabwatchError) -> int:
    kinds = {UsageError: 400, ForbiddenError: 403, NotFoundError: 404}
    return next((status for kind, status in kinds.items() if isinstance(error, kind)), 503)


def _challenge() -> web.Response:
    response = json_response(Problem("A token is needed. Send it as `Authorization: Bearer TOKEN`."), 401)
    response.headers.update(_CHALLENGE)
    return response


def _sign_in_page(problem: str = "") -> web.Response:
    page = (STATIC / "sign-in.html").read_text(encoding="utf-8").replace("<!-- problem -->", problem)
    return web.Response(text=page, status=401, content_type="text/html", headers=_CHALLENGE)
