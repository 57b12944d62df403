"""The kernels of the operating rules.

Each takes the `Rules` as its first argument. For an instance without any, that is None, and Numba
compiles nothing of the kernel but its first line.
"""
