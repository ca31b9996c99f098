"""What a worker and a blocker both need: their start, identity, health and end."""
