"""What an operator asks of the record that Kafka keeps: an audit, a day's export, and the rejects."""
