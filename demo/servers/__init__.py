"""Apache Kafka and Redis on loopback, with no Docker, for the demo, the tests and the benchmark."""

from slabwatch.demo.servers.children import Child, free_port
from slabwatch.demo.servers.local import Kafka, Redis, Servers, local_servers
from slabwatch.demo.servers.programs import MissingProgramError

__all__ = ["Child", "Kafka", "MissingProgramError", "Redis", "Servers", "free_port", "local_servers"]
