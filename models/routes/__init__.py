"""The route formulation: its master LP, its cuts and its branches. It uses HiGHS without Pyomo."""
