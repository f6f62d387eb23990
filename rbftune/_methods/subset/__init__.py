"""A few centres fitted to all rows."""
