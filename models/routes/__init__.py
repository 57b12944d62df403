"""The route formulation: its master LP, its cuts and its branches. Needs no Pyomo."""
