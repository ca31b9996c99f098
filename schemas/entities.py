"""Who a figure belongs to: a client, a trading member or a clearing member.

An entity's key is its codes joined by tabs. Codes hold no control characters, so keys are unambiguous and sort as the
codes do.
"""

from typing import Final, Literal

Level = Literal["client", "trading_member", "clearing_member"]
SEPARATOR: Final = "\t"
_LEVELS: Final[tuple[Level, ...]] = ("clearing_member", "trading_member", "client")


def entity_key(cm: str, tm: str | None = None, client: str | None = None) -> str:
    return SEPARATOR.join(code for code in (cm, tm, client) if code is not None)


def codes_of(key: str) -> tuple[str, str | None, str | None]:
    cm, has_tm, rest = key.partition(SEPARATOR)
    tm, has_client, client = rest.partition(SEPARATOR)
    return cm, tm if has_tm else None, client if has_client else None


def level_of(key: str) -> Level:
    return _LEVELS[key.count(SEPARATOR)]


def label_of(key: str) -> str:
    """The entity as people write it, such as CM1/TM1/A."""
    return key.replace(SEPARATOR, "/")
