"""The constraint families, shared by the MILPs, for `follows` and `same_vehicle_as`.

Each holds only if both of its requests are served. Below, i and j are stops.

A *stay* is the link `follows`: the least time, or *gap*, between the drop-off of a *leader* and the
pickup of its *follower*. A *pair* is two requests that `same_vehicle_as` links.
"""

from darpmip.models.milp.builder import Builder, Expression


def add_stays(builder: Builder) -> None:
    """Keep the gap between each leader's drop-off and its follower's pickup."""
    timing, n = builder.timing, builder.network.requests
    servable = set(builder.graph.requests)
    stay = {}
    for leader, follower, gap in builder.network.links.stays:
        big_m = timing.latest[leader + n] + gap - timing.earliest[follower]
        if big_m > 0 and {leader, follower} <= servable:
            ready = builder.time(leader + n) + gap - big_m * _unserved(builder, leader, follower)
            stay[follower + 1] = builder.time(follower) >= ready
    if stay:
        builder.add_constraints("stay", stay)


def add_pairs_by_vehicle(builder: Builder) -> None:
    """Let a vehicle serve one request of a pair only with the other, in a three-index graph."""
    same_vehicle = {}
    for pair in _servable_pairs(builder):
        for one, other in (pair, pair[::-1]):
            for k in builder.graph.layers:
                alone = builder.visits(k, one) - builder.visits(k, other)
                same_vehicle[k + 1, one + 1, other + 1] = alone <= 1 - builder.served(other)
    if same_vehicle:
        builder.add_constraints("same_vehicle", same_vehicle)


def add_pairs_by_route(builder: Builder) -> None:
    """Give both requests of a pair the same route, where a layer has several vehicles.

    A route is known by the number of its first stop, which each stop passes to the next.
    """
    graph, network = builder.graph, builder.network
    if not (pairs := _servable_pairs(builder)):
        return
    n = network.requests
    route = builder.add_node_variables("route", dict.fromkeys(graph.stops, (0, n)))

    def equal_unless(
        first: Expression, second: Expression, is_waived: Expression
    ) -> list[Expression]:
        return [first - second <= n * is_waived, second - first <= n * is_waived]

    def is_first(j: int) -> Expression:
        return sum(builder.flow(network.start(k), j) for k in graph.layers)

    # Each entry holds the arguments of `equal_unless`: two sides, and what waives their equality.
    families = {
        "set_route": {builder.names(j): (route[j], j, 1 - is_first(j)) for j in graph.requests},
        "pass_route": {
            builder.names(i, j): (route[i], route[j], 1 - builder.flow(i, j))
            for i, j in graph.stop_pairs
        },
        "same_vehicle": {
            builder.names(i, j): (route[i], route[j], _unserved(builder, i, j)) for i, j in pairs
        },
    }
    for name, equations in families.items():
        sides = {
            (*index, side): constraint
            for index, terms in equations.items()
            for side, constraint in enumerate(equal_unless(*terms))
        }
        builder.add_constraints(name, sides)


def _servable_pairs(builder: Builder) -> list[tuple[int, int]]:
    servable = set(builder.graph.requests)
    return [pair for pair in builder.network.links.pairs if servable.issuperset(pair)]


def _unserved(builder: Builder, one: int, other: int) -> Expression:
    """Return how many of two requests are unserved."""
    return 2 - builder.served(one) - builder.served(other)
