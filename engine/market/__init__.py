"""A commodity's market on one day, as the rules see it: each series' price and OI. Live and at the close alike."""
