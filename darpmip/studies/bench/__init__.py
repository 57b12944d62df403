"""Benchmarks: instances times methods times seeds."""
