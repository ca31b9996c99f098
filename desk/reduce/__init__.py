"""The lots to close for a lower slab."""
