"""What every release must agree on. Where an earlier one did some of the work, only this is compared.

Events are not: each release decides for itself when to report an amount, and numbers them accordingly.
"""

from typing import Any

import msgspec

from slabwatch.schemas import tables

_ROWS_AS_THEY_ARE = (tables.LEGS, tables.BLOCKS, tables.HEDGES, tables.GROUPS, tables.LISTS, tables.CONFLICTS)
ROWS_COMPARED = (*_ROWS_AS_THEY_ARE, tables.CLIENTS, tables.FINALS, tables.COLLATERAL, tables.CLIENT_BLOCKS)


def essence_of(value: bytes | None) -> bytes | None:
    """Of a message, a note or a row."""
    try:
        return msgspec.json.encode(_essence(msgspec.json.decode(value or b"")))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, KeyError, TypeError):
        return value


def _essence(value: Any) -> Any:
    if isinstance(value, list):
        is_collateral = value and isinstance(value[-1], dict) and "amount" in value[-1]
        return _essence(value[-1]) if is_collateral else value
    if not isinstance(value, dict):
        return value
    if "final" in value:
        return _essence(value["final"])
    if "moves" in value:
        return {"lots": sorted(zip(value["lots"][::2], value["lots"][1::2], strict=True))}
    if value.keys() - {"due"} == {"date", "amount"}:
        return _only(value, "date", "amount")
    match value.get("type"):
        case "final":
            return _only(value, "date", "applies_to", "revision", "eligible", "blocks") | {"charges": _charges(value)}
        case "report":
            return {"charges": [charge for book in value["books"] for charge in _charges(book)]}
        case "reject":
            return _only(value, "id", "code", "source")
        case "collateral":
            return {"cm": value["cm"], "collateral": _essence(value["collateral"])}
        case "verdict":
            return _only(value, "attempt", "commit")
    return value


def _charges(holder: Any) -> list[Any]:
    return [_only(charge, "commodity", "cm", "tm", "client", "slab", "amount") for charge in holder["charges"]]


def _only(value: Any, *fields: str) -> dict[str, Any]:
    return {field: value[field] for field in fields}
