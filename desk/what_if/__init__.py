"""What a trade would do."""
