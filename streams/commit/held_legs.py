"""The buckets of legs that a unit has in memory. All of them together would take gigabytes."""

from slabwatch.engine.buckets import Bucket, unpacked
from slabwatch.engine.machine import BucketNames, Legs
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.tables import Tables
from slabwatch.state.store import Fence, Store

# The next trades most likely fall in the buckets of the last ones, unless their ids are spread over many.
_MOST_KEPT = 500


class HeldLegs:
    """`fetched_size` counts the characters that have been fetched since the last `take_changed`."""

    def __init__(self, store: Store, unit: str) -> None:
        self.buckets: Legs = {}
        self.fetched_size = 0
        self._store = store
        self._unit = unit
        self._named: BucketNames = {}

    async def fetch(self, wanted: BucketNames, fence: Fence) -> bool:
        """Return false if Redis is no longer at that fence."""
        missing = {table: list(names.difference(self.buckets.get(table, ()))) for table, names in wanted.items()}
        if any(missing.values()):
            found_at, found = await self._store.legs(self._unit, missing)
            if found_at != fence:
                return False
            for table, names in missing.items():
                fetched = {name: self._opened(table, stored) for name, stored in found.get(table, {}).items()}
                self.fetched_size += sum(len(bucket.fetched) for bucket in fetched.values())
                self.buckets.setdefault(table, {}).update({name: fetched.get(name) or Bucket() for name in names})
        for table in wanted:
            self._named.setdefault(table, set()).update(wanted[table])
        return True

    def take_changed(self) -> Tables:
        """Those that may have changed, packed. The others are let go."""
        used = {
            table: {name: buckets[name] for name in self._named.get(table, ()) if name in buckets}
            for table, buckets in self.buckets.items()
        }
        self.buckets = {table: buckets for table, buckets in used.items() if 0 < len(buckets) <= _MOST_KEPT}
        self._named, self.fetched_size = {}, 0
        return {
            table: {name: packed for name, bucket in buckets.items() if (packed := bucket.packed())}
            for table, buckets in used.items()
        }

    def _opened(self, table: str, stored: bytes) -> Bucket:
        try:
            return unpacked(stored)
        except ValueError:
            raise SlabwatchError(
                f"The table {table} of {self._unit} is damaged. Stop the workers and delete that unit's keys from "
                "Redis. The next worker rebuilds them."
            ) from None
