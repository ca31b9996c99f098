"""From the files in the inboxes to copies of our own, whose contents are known."""
