"""Kafka's clients, and an installation's topics on them."""
