"""Where a watcher's files go: into the record, or to an installation."""
