"""The router: from the input topics to the journal."""
