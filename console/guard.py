"""What every request passes through: the check of its token or its host, and errors as JSON."""

import logging
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from pathlib import Path

import msgspec
from aiohttp import hdrs, web

from slabwatch.console.access import Access, Holder, is_loopback
from slabwatch.console.forms import TooLargeError
from slabwatch.console.sessions import Session, Sessions
from slabwatch.console.throttle import LONGEST_WAIT_SECONDS, Throttle, ThrottledError
from slabwatch.desk.scope import ForbiddenError
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.schemas.errors import SlabwatchError, UsageError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
ACCESS = web.AppKey("access", Access)
SESSIONS = web.AppKey("sessions", Sessions)
THROTTLE = web.AppKey("throttle", Throttle)
STATIC = Path(__file__).parent / "static"

_session: ContextVar[Session] = ContextVar("session")
_WITHOUT_TOKEN = {"/healthz", "/readyz", "/sign-in", "/sign-out"}
_WITHOUT_TOKEN |= {"/static/console.css", "/static/icon.svg", "/static/sign-in.js"}
_CHALLENGE = {hdrs.WWW_AUTHENTICATE: 'Bearer realm="slabwatch"'}
# Another site can add a header only if the console allows it, which it never does.
REQUEST_HEADER = "Slabwatch-Request"
_POLICY = "Content-Security-Policy"
_HEADERS = {
    _POLICY: "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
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


def json_response(content: object, status: int = 200) -> web.Response:
    body = content if isinstance(content, bytes) else msgspec.json.encode(content)
    return web.Response(body=body, status=status, content_type="application/json")


def current_session() -> Session:
    """That of the request being answered."""
    return _session.get()


def operator_of(request: web.Request) -> str:
    """The name of whoever may change something by this request."""
    name = current_session().holder.operator
    if name is None:
        raise ForbiddenError("Only an operator's token can change anything. See `operator` in the file of tokens.")
    is_from_the_page = REQUEST_HEADER in request.headers and request.headers.get("Sec-Fetch-Site") in (
        None,
        "same-origin",
    )
    if _bearer_token(request) is None and not is_from_the_page:
        raise ForbiddenError("A browser's session can change something only from the console's own page.")
    return name


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    # With no token, another site could point its own name at 127.0.0.1 and read the figures through a browser.
    if not request.app[ACCESS].needs_token and not is_loopback(_host_of(request)):
        return json_response(Problem("With no token, the console answers only as localhost or 127.0.0.1."), 403)
    sessions = request.app[SESSIONS]
    if sessions.sign_out_cookie in request.cookies:
        sessions.revoke(request.cookies.get(sessions.cookie))
    try:
        if request.path not in _WITHOUT_TOKEN:
            if (session := await _authenticate(request)) is None:
                return _not_signed_in(request)
            _session.set(session)
        return await handler(request)
    except web.HTTPClientError as error:
        response = json_response(Problem(f"{error.reason}. See /openapi.json."), error.status)
        response.headers.update({name: value for name, value in error.headers.items() if name == hdrs.ALLOW})
        return response
    except ThrottledError as error:
        response = _sign_in_page(str(error)) if request.path == "/sign-in" else json_response(Problem(str(error)))
        response.set_status(429)
        response.headers[hdrs.RETRY_AFTER] = str(LONGEST_WAIT_SECONDS)
        return response
    except SlabwatchError as error:
        return json_response(Problem(str(error)), _status_of(error))


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    policy = response.headers.get(_POLICY, _HEADERS[_POLICY])
    response.headers.update(_HEADERS | {_POLICY: policy})


async def sign_in_form(request: web.Request) -> web.Response:
    return _sign_in_page() if request.app[ACCESS].needs_token else _to_the_board()


async def sign_in(request: web.Request) -> web.Response:
    """The token travels in a form, never in an address, which histories and proxies keep."""
    try:
        token = str((await request.post()).get("token", ""))
    except (ValueError, LookupError):
        token = ""
    if (holder := await _holder_of(token, request)) is None:
        return _sign_in_page("That token is not known here.")
    sessions, response = request.app[SESSIONS], _to_the_board()
    sessions.revoke(request.cookies.get(sessions.cookie))
    secure = request.secure or request.headers.get(hdrs.X_FORWARDED_PROTO) == "https"
    response.set_cookie(
        sessions.cookie, sessions.begin(holder), httponly=True, samesite="Strict", secure=secure or None
    )
    if sessions.sign_out_cookie in request.cookies:
        response.del_cookie(sessions.sign_out_cookie)
    return response


async def sign_out(request: web.Request) -> web.Response:
    sessions, response = request.app[SESSIONS], _to_the_board()
    sessions.revoke(request.cookies.get(sessions.cookie))
    response.del_cookie(sessions.cookie)
    return response


def _bearer_token(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    return token if scheme.lower() == "bearer" else None


async def _authenticate(request: web.Request) -> Session | None:
    token = _bearer_token(request)
    if request.app[ACCESS].needs_token and token is None:
        sessions = request.app[SESSIONS]
        return sessions.find(request.cookies.get(sessions.cookie))
    holder = await _holder_of(token or "", request)
    return None if holder is None else Session(holder)


async def _holder_of(token: str, request: web.Request) -> Holder | None:
    holder = request.app[ACCESS].holder_of(token.strip())
    await request.app[THROTTLE].hold(request.remote or "", wrong=holder is None)
    if holder is None:
        _log.warning("A token from %s was refused", request.remote)
    return holder


def _to_the_board() -> web.Response:
    """A browser carries the form's fragment over a redirect, and with it the view that was asked for."""
    return web.Response(status=303, headers={hdrs.LOCATION: "./"})


def _host_of(request: web.Request) -> str:
    host = request.headers.get(hdrs.HOST, "localhost")
    name, _, _ = host[1:].partition("]") if host.startswith("[") else host.partition(":")
    return name


def _status_of(error: SlabwatchError) -> int:
    kinds = {UsageError: 400, ForbiddenError: 403, NotFoundError: 404, TooLargeError: 413}
    return next((status for kind, status in kinds.items() if isinstance(error, kind)), 503)


def _not_signed_in(request: web.Request) -> web.Response:
    """A person gets the form, as on reloading a letter. The address is relative, since a proxy may add to the path."""
    if request.path == "/":
        return _sign_in_page()
    if request.method == hdrs.METH_GET and "text/html" in request.headers.get(hdrs.ACCEPT, ""):
        return web.Response(status=303, headers={hdrs.LOCATION: "../" * request.path[1:].count("/") + "sign-in"})
    response = json_response(Problem("A token is needed. Send it as `Authorization: Bearer TOKEN`."), 401)
    response.headers.update(_CHALLENGE)
    return response


def _sign_in_page(problem: str = "") -> web.Response:
    page = (STATIC / "sign-in.html").read_text(encoding="utf-8").replace("<!-- problem -->", problem)
    return web.Response(text=page, status=401, content_type="text/html", headers=_CHALLENGE)
