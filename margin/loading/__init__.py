"""Rulebooks as TOML: the shipped ones, a user's that extend them, and the copy that a day's folder keeps."""

from slabwatch.margin.loading.sources import load_rulebook
from slabwatch.margin.loading.toml_tables import dump_rulebook

__all__ = ["dump_rulebook", "load_rulebook"]
