"""The largest exposures, and search."""
