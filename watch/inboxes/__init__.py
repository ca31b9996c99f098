"""Where files land. An inbox is only ever read."""
