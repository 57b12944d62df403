"""The exact method, which looks for an optimal plan and for the bound that proves it.

Plans come mostly from the search. Bounds come from branch, cut and price, from a compact MILP, or
from quick relaxations. `driver` is the place to start, and docs/exact.md explains the method.
"""
