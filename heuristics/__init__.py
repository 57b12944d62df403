"""The searches and the pricing, with their inner loops compiled by Numba.

They read `darpmip.problem` and `darpmip.network`, and never import Pyomo. The modules at this level
hold the `Search` protocol and the Python code that the searches share.
"""
