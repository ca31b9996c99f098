"""Every format: messages in and out, journal records, table rows, rulebooks and metric names."""
