"""The linear system and its solutions: what parts receive and return."""
