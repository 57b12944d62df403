"""Support for a search that a user has written in Python. docs/extending.md shows how."""
