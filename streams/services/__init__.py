"""The long-running processes: the worker and the blocker."""
