"""A search that a user has written in Python."""
