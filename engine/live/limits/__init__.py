"""Position limits during the day: running sums say who may have crossed, and differences become events."""
