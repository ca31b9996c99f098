"""Users' bytes in: which partition takes each message, and whether it is well formed."""
