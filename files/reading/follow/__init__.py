"""Reading a file while it grows."""
