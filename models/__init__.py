"""The Pyomo models: the compact MILPs, the covering model, the route master and the slack LP.

They read an instance through `darpmip.network`, and never import the searches or Numba.
"""
