"""The set-covering model, which puts a plan together from a pool of routes.

`terms` holds its data, `model` states it in Pyomo, and `diving` solves it for the matheuristic.
"""
