"""A user's own tables, and what terminals export."""
