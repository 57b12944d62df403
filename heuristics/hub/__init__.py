"""Kernels and searches for transfers at a hub, where trips cannot be scheduled one by one."""
