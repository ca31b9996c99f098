"""Positions as expiries will leave them: options that devolve, and futures that roll."""
