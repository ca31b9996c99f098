"""Kafka: the router, the Faust agents, the commit routine, the blocker, audit and export."""
