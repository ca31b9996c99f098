"""Writing to the disk, whole or not at all."""
