"""Instances, plans and the checker. This package imports nothing else of the project."""
