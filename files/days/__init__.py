"""Input taken apart by day, and the rules by which newer files join a day's older ones."""
