"""Messages that Kafka has lost, which are crossed off as they come again."""

import zlib
from collections.abc import Iterable

from slabwatch.schemas import capacity
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.tables import Finding, LossRow


def digest_of(value: bytes) -> int:
    """Of as much as the journal keeps of a message."""
    return zlib.crc32(value[: capacity.MESSAGE_BYTES + 1])


def digests_of(values: list[bytes]) -> list[int]:
    is_any_cut = max(map(len, values), default=0) > capacity.MESSAGE_BYTES
    return list(map(digest_of if is_any_cut else zlib.crc32, values))


def together(earlier: LossRow | None, later: LossRow) -> LossRow:
    if earlier is None:
        return later
    missing, places = sorted({*earlier.missing, *later.missing}), sorted({*earlier.places, *later.places})
    return LossRow(missing, earlier.is_listed and later.is_listed, places)


def cross_off(loss: LossRow, values: Iterable[bytes]) -> None:
    come = {digest_of(value) for value in values}
    loss.missing = [digest for digest in loss.missing if digest not in come]


def unmended(by_partition: list[LossRow | None]) -> LossRow | None:
    """A message comes to one partition, so it is still missing only if they all miss it."""
    losses = [loss for loss in by_partition if loss is not None]
    if not losses:
        return None
    missing = set(losses[0].missing)
    for loss in losses:
        missing.intersection_update(loss.missing)
    is_listed = all(loss.is_listed for loss in losses)
    return LossRow(sorted(missing), is_listed, losses[0].places) if missing or not is_listed else None


def loss_findings(by_partition: list[LossRow | None]) -> dict[str, Finding]:
    loss = unmended(by_partition)
    if loss is None:
        return {}
    count = counted(len(loss.missing), "message") if loss.is_listed else "an unknown number"
    return {"lost-records": Finding(1, [f"{count}, {' and '.join(loss.places)}"])}
