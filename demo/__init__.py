"""The market simulator, and Kafka and Redis on this machine."""
