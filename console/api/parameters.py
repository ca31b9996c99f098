"""Reads a request's parameters, and says in plain words which one is wrong."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

import msgspec
from msgspec import inspect

from slabwatch.desk.source.lookup import suggestion
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.numbers import grouped

T = TypeVar("T")
_QUOTED_CHARACTERS = 40


def parse(pairs: Iterable[tuple[str, str]], kind: type[T]) -> T:
    """`kind` is one of `questions`. A parameter whose default is a tuple may be repeated."""
    given: dict[str, Any] = {}
    repeatable = _repeatable(cast(Hashable, kind))
    for name, text in pairs:
        given[name] = (*given.get(name, ()), text) if name in repeatable else given.get(name, text)
    try:
        return msgspec.convert(given, kind, strict=False)
    except (msgspec.ValidationError, UnicodeError):
        raise UsageError(_mistake_in(given, kind)) from None


@cache
def _repeatable(kind: Any) -> set[str]:
    return {field.name for field in msgspec.structs.fields(kind) if field.default == ()}


def _mistake_in(given: Mapping[str, Any], kind: Any) -> str:
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    for name, text in given.items():
        if name not in fields:
            return f"There is no parameter {_quoted(name)} here.{suggestion(name, list(fields))} See /openapi.json."
        try:
            msgspec.convert(text, fields[name].type, strict=False)
        except (msgspec.ValidationError, UnicodeError):
            return f"`{name}` is {_quoted(str(text))}. Expected {_expected(inspect.type_info(fields[name].type))}."
    missing = [f"`{name}`" for name, field in fields.items() if field.required and name not in given]
    return f"Give {' and '.join(missing)} too."


def _expected(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata(type=inner) | inspect.UnionType(types=[inner, *_]):
            return _expected(inner)
        case inspect.IntType(ge=int(least), le=int(most)):
            return f"a whole number from {grouped(least)} to {grouped(most)}"
        case inspect.IntType():
            return "a whole number"
        case inspect.DateType():
            return "a date such as 2026-12-22"
        case inspect.BoolType():
            return "true or false"
        case inspect.LiteralType(values=values):
            return f"one of {', '.join(map(str, values))}"
        case inspect.StrType(max_length=int(most)):
            return f"1 to {most} characters, with no control characters"
    return "text with no control characters"


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _QUOTED_CHARACTERS else f"{text[:_QUOTED_CHARACTERS]}…")
