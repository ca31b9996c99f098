"""Reading the figures, from Redis or from a folder."""
