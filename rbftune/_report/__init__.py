"""A study's record in words and pictures."""
