"""A circular or a list of holidays, read into a change to a rulebook. `record.circulars` weighs it and writes it."""
