"""Each kind of file that holds trades, positions or prices, as messages."""
