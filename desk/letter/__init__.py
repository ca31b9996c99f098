"""One printable page for a client."""
