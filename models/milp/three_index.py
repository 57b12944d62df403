"""The three-index formulation, after Cordeau (2006): a binary variable for each vehicle and arc.

Times and loads belong to stops and have no vehicle index. Below, k is a vehicle, i and j are stops,
and request r has the pickup r and the drop-off r + n.
"""

from itertools import pairwise

from darpmip.models.milp import breaks, capacity, links, routing, scheduling, time_costs
from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Graph
from darpmip.network.network import Network, Tour, Tours


def build(graph: Graph, break_symmetry: bool) -> Builder:
    """Return the builder of the three-index model on this graph, with all constraints added."""
    builder = Builder(graph, "three_index")
    routing.add_routes(builder)
    routing.add_served_requests(builder)
    scheduling.add_times(builder)
    scheduling.add_ride_limits(builder)
    scheduling.add_duration_limits(builder)
    scheduling.add_workloads(builder)
    scheduling.add_lateness(builder)
    add_pairing(builder)
    loads = capacity.add_loads(builder)
    capacity.add_layouts(builder, loads)
    breaks.add_breaks(builder)
    links.add_stays(builder)
    links.add_pairs_by_vehicle(builder)
    add_stop_order(builder)
    span = time_costs.add_ride_costs(builder)
    add_detours(builder, span)
    busy_aboard = time_costs.add_busy_times(builder)
    time_costs.add_waiting_costs(builder, span, busy_aboard)
    time_costs.add_duration_costs(builder)
    add_two_cycles(builder)
    if break_symmetry:
        add_symmetry_breaking(builder)
    return builder


def add_pairing(builder: Builder) -> None:
    """Make the vehicle that picks a rider up drop that rider off, unless there is a transfer."""
    n = builder.network.requests
    builder.add_constraints(
        "pairing",
        {
            (k + 1, r + 1): builder.visits(k, r) == builder.visits(k, r + n)
            for k in builder.graph.layers
            for r in builder.graph.requests
            if not builder.network.transfers[r]
        },
    )


def add_stop_order(builder: Builder) -> None:
    """Use the positions of stops to limit the stops during a ride, and to put pickups first.

    Times already put a pickup before its drop-off, unless the ride takes next to no time.
    """
    timing, n = builder.timing, builder.network.requests
    limited = [r for r in builder.graph.requests if timing.limits_stops(r)]
    position = routing.add_positions(builder, on_all_arcs=bool(limited))

    pickup_first = {}
    for r in builder.graph.requests:
        if builder.network.transfers[r]:
            continue
        if limited or routing.is_negligible(builder, r + n, r, timing.shortest[r][r + n]):
            pickup_first[r + 1] = position[r + n] >= position[r] + 1
    builder.add_constraints("pickup_first", pickup_first)
    builder.add_constraints(
        "stops_between",
        {r + 1: position[r + n] - position[r] <= timing.max_stops[r] + 1 for r in limited},
    )


def add_detours(builder: Builder, span: dict[int, Expression]) -> None:
    """Add the valid inequalities that a ride is no shorter than its first or last arc allows.

    `span` is the time from pickup to drop-off of the requests whose time has a price.
    """
    graph, leg, n = builder.graph, builder.timing.leg, builder.network.requests

    def shortest(i: int, j: int) -> float:
        return 0.0 if i == j else builder.timing.shortest[i][j]

    def shortest_by_first_arc(r: int) -> Expression:
        return builder.arc_sum(
            graph.leaving[r], lambda arc: leg[r][arc.head.node] + shortest(arc.head.node, r + n)
        )

    def shortest_by_last_arc(r: int) -> Expression:
        return builder.arc_sum(
            graph.entering[r + n],
            lambda arc: shortest(r, arc.tail.node) + leg[arc.tail.node][r + n],
        )

    builder.add_constraints(
        "first_detour", {r + 1: span[r] >= shortest_by_first_arc(r) for r in span}
    )
    builder.add_constraints(
        "last_detour", {r + 1: span[r] >= shortest_by_last_arc(r) for r in span}
    )


def add_two_cycles(builder: Builder) -> None:
    """Add the subtour elimination constraints on two stops, as valid inequalities.

    `precedence_cycle` lifts them: a stop j that is next to a drop-off cannot also lead to the
    pickup of that drop-off's request.
    """
    graph, flow, n = builder.graph, builder.flow, builder.network.requests
    # If every request is served, the constraints for (i, j) and (j, i) are the same.
    has_optional_requests = builder.network.min_served < n
    two_cycle, precedence_cycle = {}, {}
    for i, j in graph.stop_pairs:
        index = builder.names(i, j)
        if (j, i) in graph.between and (i < j or has_optional_requests):
            two_cycle[index] = flow(i, j) + flow(j, i) <= builder.served(i % n)
        if i >= n and (j, i - n) in graph.between:
            arcs_at_j = flow(i, j) + flow(j, i) + flow(j, i - n)
            precedence_cycle[index] = arcs_at_j <= builder.served(j % n)
    builder.add_constraints("two_cycle", two_cycle)
    builder.add_constraints("precedence_cycle", precedence_cycle)


def add_symmetry_breaking(builder: Builder) -> None:
    """Sort the vehicles of each type by the lowest-numbered stop that they visit."""
    # Only at a hub can a route have drop-offs and no pickup.
    stops = builder.graph.stops if builder.network.has_hub else builder.graph.requests
    symmetry = {}
    for vehicles in builder.network.fleet.values():
        for previous, k in pairwise(vehicles):
            for rank, i in enumerate(stops):
                lower_stops = sum(builder.visits(previous, j) for j in stops[:rank])
                symmetry[k + 1, *builder.names(i)] = builder.visits(k, i) <= lower_stops
    builder.add_constraints("symmetry", symmetry)


def in_symmetry_order(network: Network, tours: Tours) -> Tours:
    """Return the same tours, given to the vehicles in the one way that `symmetry` allows."""

    def lowest_stop(tour: Tour) -> int:
        return min(tour, default=2 * network.requests)  # Empty tours come last.

    ordered = list(tours)
    for vehicles in network.fleet.values():
        ranked = sorted((tours[k] for k in vehicles), key=lowest_stop)
        for vehicle, tour in zip(vehicles, ranked, strict=True):
            ordered[vehicle] = tour
    return tuple(ordered)
