"""The pricing problem of column generation: find the routes with the least reduced cost.

It is an elementary shortest-path problem with resource constraints, solved exactly by labelling,
and heuristically by labelling with a beam or by local search. `pricer` is the interface for Python,
`labels` defines a label, and `labelling` has the main loop.
"""
