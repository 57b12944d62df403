"""The constraint families, shared by all MILPs, that make the driven arcs into routes.

Below, i and j are nodes, r is a request, and k is a layer of the graph: a vehicle in the
three-index formulation, and a vehicle type in the event formulation.
"""

import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import grouped

NEGLIGIBLE_SHARE_OF_BIG_M = 1e-4


def add_routes(builder: Builder) -> None:
    """Let each vehicle drive one path through its layer or be idle, and add what that costs."""
    graph, network, model = builder.graph, builder.network, builder.model
    # A stranded vehicle cannot drive straight to its end in time, so it must serve someone.
    idle_bounds = {
        k + 1: (0, 0 if k in network.stranded else len(vehicles))
        for k, vehicles in graph.layers.items()
    }
    model.idle = pyo.Var(list(idle_bounds), within=pyo.Integers, bounds=idle_bounds)

    def departures(k: int) -> Expression:
        return builder.arc_sum(graph.leaving[network.start(k)])

    builder.add_constraints(
        "fleet",
        {
            k + 1: departures(k) + model.idle[k + 1] == len(vehicles)
            for k, vehicles in graph.layers.items()
        },
    )

    in_arcs = grouped(graph.arcs, lambda arc: (arc.layer, arc.head))
    continuity = {}
    for k, vertex in dict.fromkeys([*in_arcs, *graph.out_arcs]):
        if vertex.node < 2 * network.requests:
            inflow = builder.arc_sum(in_arcs[k, vertex])
            outflow = builder.arc_sum(graph.out_arcs[k, vertex])
            continuity[k + 1, graph.vertex_name(vertex)] = inflow == outflow
    builder.add_constraints("continuity", continuity)

    for price, arcs in grouped(graph.arcs, lambda arc: network.length_cost[arc.layer]).items():
        length = builder.arc_sum(
            arcs, lambda arc: float(network.length[arc.tail.node, arc.head.node])
        )
        builder.cost_terms.append(float(price) * length)
    builder.cost_terms += [network.idle_cost(k) * model.idle[k + 1] for k in graph.layers]
    builder.cost_terms += [
        network.fixed_cost[k] * departures(k) for k in graph.layers if network.fixed_cost[k]
    ]


def add_served_requests(builder: Builder) -> None:
    """Visit each stop of a served request once, serve enough requests, and earn their prizes."""
    graph, network, model = builder.graph, builder.network, builder.model
    n = network.requests
    model.served = pyo.Var(range(1, n + 1), within=pyo.Binary)
    builder.add_constraints(
        "visit",
        {
            builder.names(stop): builder.arc_sum(graph.leaving[stop]) == builder.served(stop % n)
            for stop in range(2 * n)
        },
    )
    if network.min_served:
        counted = sum(builder.served(r) for r in range(n) if not network.may_outsource[r])
        model.coverage = pyo.Constraint(expr=counted >= network.min_served)
    builder.cost_terms.append(network.base_cost)
    builder.cost_terms += [
        -prize * builder.served(r) for r, prize in enumerate(network.prize.tolist()) if prize
    ]


def add_positions(builder: Builder, on_all_arcs: bool) -> dict[int, Expression]:
    """Forbid cycles by positions that rise along a route (Miller, Tucker and Zemlin, 1960).

    Times forbid cycles too, except on arcs so short that a solver's tolerance can hide them. Only
    those arcs are constrained, unless `on_all_arcs` is set. Return the position variables by stop.
    """
    stops = builder.graph.stops
    position = builder.add_node_variables("position", dict.fromkeys(stops, (1, len(stops))))
    order = {}
    for i, j in builder.graph.stop_pairs:
        if on_all_arcs or is_negligible(builder, i, j, builder.timing.leg[i][j]):
            unless_driven = len(stops) * (1 - builder.flow(i, j))
            order[builder.names(i, j)] = position[j] >= position[i] + 1 - unless_driven
    builder.add_constraints("order", order)
    return position


def is_negligible(builder: Builder, origin: int, destination: int, time: float) -> bool:
    """Tell whether `time` is negligible beside the big-M of the travel between two stops."""
    big_m = 1 + builder.timing.latest[origin] - builder.timing.earliest[destination]
    return time <= NEGLIGIBLE_SHARE_OF_BIG_M * big_m
