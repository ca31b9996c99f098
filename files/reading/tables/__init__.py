"""Any table that people keep: its header, its data rows, and their numbers and dates."""
