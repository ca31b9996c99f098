"""The fenced commit, with its snapshots and rebuilds. It needs a log and a store, and knows no Kafka client."""
