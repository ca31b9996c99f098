"""A worker's units, and the processes that hold them."""
