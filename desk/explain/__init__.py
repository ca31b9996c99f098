"""One entity's figure, step by step."""
