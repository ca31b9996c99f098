"""`slabwatch watch`: decides when files are taken, days are closed and people are told. It holds no rule."""
