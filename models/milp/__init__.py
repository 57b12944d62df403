"""The compact MILPs: the three-index formulation, the event formulation and the hub's.

A formulation is a graph (`possible_arcs`) with a binary variable for each arc, and a list of calls
that each add a named family of constraints (`three_index`, `event`, `hub`). Start reading at
`formulation.formulate`. docs/models.md states the constraints.
"""
