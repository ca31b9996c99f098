"""Makes the OpenAPI file from the API's own types. `python -m slabwatch.console.openapi` writes it anew."""

import inspect
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from slabwatch.console.api import questions
from slabwatch.console.api.entities import Letter
from slabwatch.console.api.finals import Download
from slabwatch.console.api.operators import WithFiles
from slabwatch.console.api.routes import EVENTS_PATH, REQUESTS, ROUTES, STALE_HEADER
from slabwatch.console.guard import Problem
from slabwatch.console.recent_events import TimedChange
from slabwatch.schemas.watch import Request

PUBLISHED = Path(__file__).parent / "published" / "openapi.json"
_NOT_JSON = {Download: "application/octet-stream", Letter: "text/html"}
_ABOUT = (
    "Only an operator's token can post, and that leaves a request for the watcher. "
    "Amounts, shares and OI are decimal strings. A token that is limited to one member gets only that "
    "member's rows from every route, and totals of only those rows. On loopback no token is needed unless one is set. "
    f"An answer has the header `{STALE_HEADER}: true` if the day in its path, or else the folder's last close, rests "
    "on figures that were corrected since."
)
_EVENTS = (
    "Server-sent events. `margin_change` holds a TimedChange. `overview` holds a Board, at every change and at least "
    "once a second. `gap` says that some events were missed. `signed_out` ends the stream of a browser whose "
    "session is over. Send the last id as Last-Event-ID to resume."
)
_REFUSALS = (
    "400: a bad parameter. 401: no token. 403: another member's rows, or no operator's token. 404: not found. "
    "413: too large. 429: too many wrong tokens. 503: cannot be read now."
)


def document() -> bytes:
    answers = [bytes if route.answered in _NOT_JSON else route.answered for route in (*ROUTES, *REQUESTS)]
    (problem, _, *schemas), components = msgspec.json.schema_components(
        [Problem, TimedChange, *answers], ref_template="#/components/schemas/{name}"
    )
    refusal = {"description": _REFUSALS, "content": {"application/json": {"schema": problem}}}
    paths = {}
    for route, schema in zip((*ROUTES, *REQUESTS), schemas, strict=True):
        media = _NOT_JSON.get(route.answered)
        content = {media: {}} if media else {"application/json": {"schema": schema}}
        name, summary = route.answer.__name__, inspect.getdoc(route.answer) or ""
        if route in REQUESTS:
            status = "202" if route.answered is Request else "200"
            paths[route.path] = {"post": _operation(name, summary, content, status) | _form(route.asked)}
        else:
            parameters = {"parameters": _parameters(route.path, route.asked)}
            paths[route.path] = {"get": _operation(name, summary, content) | parameters}
    resume = {"name": "Last-Event-ID", "in": "header", "required": False, "schema": {"type": "string"}}
    stream = [*_parameters(EVENTS_PATH, questions.Stream), resume]
    text = {"text/event-stream": {"schema": {"type": "string"}}}
    paths[EVENTS_PATH] = {"get": _operation("events", _EVENTS, text) | {"parameters": stream}}
    whole = {
        "openapi": "3.1.0",
        "info": {"title": "slabwatch console", "version": version("slabwatch"), "description": _ABOUT},
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "schemas": {name: _tidied(schema) for name, schema in components.items()},
            "responses": {"Refusal": refusal},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
    return msgspec.json.format(msgspec.json.encode(whole), indent=1) + b"\n"


def _operation(name: str, summary: str, content: object, status: str = "200") -> dict[str, Any]:
    responses = {
        status: {"description": "OK", "content": content},
        "default": {"$ref": "#/components/responses/Refusal"},
    }
    return {"operationId": name, "summary": summary, "responses": responses}


def _form(kind: type) -> dict[str, Any]:
    fields = _parameters("", kind)
    properties = {each["name"]: each["schema"] for each in fields}
    if issubclass(kind, WithFiles):
        properties["file"] = {"type": "array", "items": {"contentMediaType": "application/octet-stream"}}
    schema = {"type": "object", "properties": properties, "required": [e["name"] for e in fields if e["required"]]}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


def _parameters(path: str, kind: type) -> list[dict[str, Any]]:
    fields = msgspec.json.schema(kind)["$defs"][kind.__name__]
    return [
        {
            "name": name,
            "in": "path" if f"{{{name}}}" in path else "query",
            "required": name in fields["required"],
            # An optional parameter is left out, never sent as null.
            "schema": schema["anyOf"][0] if "anyOf" in schema else schema,
        }
        for name, schema in fields["properties"].items()
    ]


def _tidied(schema: dict[str, Any]) -> dict[str, Any]:
    """Newer Pythons indent docstrings differently, and the file must not depend on that."""
    return schema | ({"description": " ".join(schema["description"].split())} if "description" in schema else {})


if __name__ == "__main__":
    PUBLISHED.write_bytes(document())
