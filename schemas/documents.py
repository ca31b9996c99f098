"""The JSON Schemas and the AsyncAPI file. `python -m slabwatch.schemas.documents` writes them from the structs."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from slabwatch.schemas import inputs, outputs, position_limits, topics

FOLDER = Path(__file__).with_name("published")
_ABOUT = "One JSON object in each Kafka record."
_INPUTS: dict[str, type] = {
    "trade": inputs.Trade,
    "no_trades": inputs.NoTrades,
    "position": inputs.Position,
    "positions_complete": inputs.PositionsComplete,
    "hedge_code": inputs.HedgeCode,
    "group_member": inputs.GroupMember,
    "quote": inputs.Quote,
    "collateral": inputs.Collateral,
}
# Each with its topic and its record key.
_OUTPUTS: dict[str, tuple[type, str, str]] = {
    "margin_change": (outputs.MarginChange, topics.EVENTS, "The JSON array [commodity, level, cm, tm, client]"),
    "limit_change": (
        position_limits.LimitChange,
        topics.LIMIT_EVENTS,
        "The JSON array [commodity, test, level, cm, tm, client, group]",
    ),
    "final": (outputs.Final, topics.FINALS, "The date"),
    "block": (outputs.Block, topics.BLOCKS, "The clearing member's code"),
    "client_block": (outputs.ClientBlock, topics.CLIENT_BLOCKS, "The JSON array [cm, tm, client]"),
    "reject": (outputs.Reject, topics.REJECTS, "None"),
}


def documents() -> dict[str, bytes]:
    structs = {**_INPUTS, "close": inputs.Close, **{name: struct for name, (struct, _, _) in _OUTPUTS.items()}}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    made = {f"{name}.schema.json": dialect | msgspec.json.schema(struct) for name, struct in structs.items()}
    made["asyncapi.json"] = _asyncapi()
    return {name: msgspec.json.format(msgspec.json.encode(document)) + b"\n" for name, document in made.items()}


def _asyncapi() -> dict[str, Any]:
    messages = {
        name: (struct, inputs.TOPIC_OF_TYPE[name], "Any, or none") for name, struct in _INPUTS.items()
    } | _OUTPUTS
    structs = [struct for struct, _, _ in messages.values()]
    payloads, schemas = msgspec.json.schema_components(structs, ref_template="#/components/schemas/{name}")
    channels: dict[str, Any] = {}
    for (name, (_, topic, key)), payload in zip(messages.items(), payloads, strict=True):
        prefix = {"prefix": {"description": "The installation's prefix", "default": "slabwatch"}}
        channel = channels.setdefault(topic, {"address": f"{{prefix}}.{topic}", "parameters": prefix, "messages": {}})
        binding = {"kafka": {"key": {"type": "string", "description": key}}}
        channel["messages"][name] = {"name": name, "payload": payload, "bindings": binding}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "slabwatch", "version": version("slabwatch"), "description": _ABOUT},
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": {
            topic: {
                "action": "receive" if topic in topics.INPUTS else "send",
                "channel": {"$ref": f"#/channels/{topic}"},
            }
            for topic in channels
        },
        "components": {"schemas": schemas},
    }


if __name__ == "__main__":
    for file_name, content in documents().items():
        (FOLDER / file_name).write_bytes(content)
