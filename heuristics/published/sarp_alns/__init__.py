"""The adaptive large neighbourhood search (ALNS) of Li et al. for the share-a-ride problem.

Section numbers in this package refer to their paper.
"""
