"""Pyomo models. They depend on `darpmip.problem` alone and never on Numba."""
