"""The fills in a FIX drop-copy log, from Trade Capture Reports (35=AE) or else Execution Reports (35=8)."""
