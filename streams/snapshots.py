"""Finding and reading a unit's snapshots in the log."""

from slabwatch.schemas import topics
from slabwatch.schemas.snapshot import Manifest, read_manifest
from slabwatch.streams.log import Log, StoredManifest, Unit, read_all


async def manifests_of(log: Log, unit: Unit) -> list[StoredManifest]:
    where = f"A manifest of {unit.name}"
    records = await read_all(log, topics.MANIFESTS, unit.lane)
    return [StoredManifest(record.offset, read_manifest(record.value, where)) for record in records]


async def newest_manifest(log: Log, unit: Unit) -> Manifest | None:
    """That of the highest offset. Of two copies, the later, whose chunks are kept longer."""
    stored = await manifests_of(log, unit)
    return max(stored, key=lambda each: (each.manifest.offset, each.offset)).manifest if stored else None


async def chunks_of(log: Log, unit: Unit, manifest: Manifest) -> list[bytes] | None:
    """None if they have been deleted. Another owner's copies may lie between them."""
    found: dict[int, bytes] = {}
    for offset in manifest.chunks:
        if offset not in found:
            found.update(await log.read(topics.SNAPSHOTS, unit.lane, offset, max(manifest.chunks) + 1))
        if offset not in found:
            return None
    return [found[offset] for offset in manifest.chunks]
