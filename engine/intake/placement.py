"""Which journal partition holds a commodity. Stored tables depend on this, so it never changes."""

import zlib

# The busiest first, so that no two of them share a partition.
_BUSIEST = (
    *("ALUMINIUM", "GOLD", "SILVER", "CRUDEOIL", "NATURALGAS", "COPPER", "ZINC", "LEAD"),
    *("COTTON", "GUARSEED", "GUARGUM", "CASTOR", "COTTONSEEDOILCAKE", "JEERA", "CORIANDER", "TURMERIC"),
)


def partition_of(commodity: str, partitions: int) -> int:
    rank = _BUSIEST.index(commodity) if commodity in _BUSIEST else zlib.crc32(commodity.encode())
    return rank % partitions
