"""Builders and independent oracles that the tests share."""
