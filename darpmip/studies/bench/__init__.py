"""Benchmarks, which solve every instance with every method and every seed.

`runs` makes and saves the runs, `distributed` spreads them over a cluster, and `tables` compares
them with reference values.
"""
