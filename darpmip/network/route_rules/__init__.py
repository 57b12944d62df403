"""This package holds the route rules, which update a small state at each stop of a route.

Each built-in rule is one module, whose `resource` function returns its `Resource`. A user's
`RouteRule` becomes a `Resource` too. `rule_set` collects those of one network, and the search and
the labelling know nothing but that interface.
"""
