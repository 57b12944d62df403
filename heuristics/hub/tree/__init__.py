"""The kernels of a branch and bound that builds plans with transfers one request at a time.

A *trip* is a vehicle's round from the hub back to it. A node of the tree is a *partial plan*:
feasible trips for some of the requests. Its children insert one more request in every feasible way.
Under the triangle inequality, removing a request keeps a plan feasible and does not raise its cost.
So every plan is a leaf, and costs at least as much as each partial plan on the way there.
Start at `search.py`.
"""
