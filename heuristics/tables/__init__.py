"""The network as the kernels read it."""
