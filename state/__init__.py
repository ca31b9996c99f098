"""The Redis tables: key layout, the fenced commit, loading and queries."""
