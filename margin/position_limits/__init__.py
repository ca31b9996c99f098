"""SEBI's position limits: a second measure of the same positions, which never changes a margin."""
