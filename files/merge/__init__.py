"""Adds the clients' concentration margin to a member's own margin table, and leaves the rest of the file as it was."""

from slabwatch.files.merge.amounts import Merged, MergeOptions, merge_table

__all__ = ["MergeOptions", "Merged", "merge_table"]
