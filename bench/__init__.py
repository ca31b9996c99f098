"""Benchmarks. `make bench` runs them all, and docs/internals/performance.md holds the figures."""
