"""The one list of checks. A doubt that can change the money refuses the close, and marks the live figure."""
