"""The next closes, on stated assumptions."""
