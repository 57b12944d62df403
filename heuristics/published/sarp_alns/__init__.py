"""The ALNS of Li et al. for the share-a-ride problem."""
