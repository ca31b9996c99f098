"""What `run` does to a folder: closes the input's days, restates those that follow, and keeps what made them."""
