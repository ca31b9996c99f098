"""New snapshots to go on from, where a replay would not give what was published: after an upgrade or a loss."""
