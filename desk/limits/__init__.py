"""Position limits and groups, as the desk asks about them."""
