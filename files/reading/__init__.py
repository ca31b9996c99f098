"""Users' and exchanges' files, as messages. `tables` is the general layer for any table that people keep."""
