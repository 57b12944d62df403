"""Constraint families for who goes where. Every formulation has them."""

import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import grouped


def add_routes(b: Builder) -> None:
    """Each vehicle drives one path through its layer, or is idle."""
    graph, network, model = b.graph, b.network, b.model
    most_idle = {k + 1: len(v) * (k not in network.stranded) for k, v in graph.layers.items()}
    model.idle = pyo.Var(
        list(most_idle), within=pyo.Integers, bounds=lambda _, k: (0, most_idle[k])
    )
    b.constrain(
        "fleet",
        {
            k + 1: b.total(graph.leaving[network.start(k)]) + model.idle[k + 1] == len(vehicles)
            for k, vehicles in graph.layers.items()
        },
    )
    inward = grouped(graph.arcs, lambda arc: (arc.layer, arc.head))
    b.constrain(
        "continuity",
        {
            (k + 1, graph.name(vertex)): b.total(inward[k, vertex])
            == b.total(graph.onward[k, vertex])
            for k, vertex in dict.fromkeys([*inward, *graph.onward])
            if vertex.node < 2 * network.requests
        },
    )
    lengths = b.total(graph.arcs, lambda arc: float(network.length[arc.tail.node, arc.head.node]))
    b.cost.append(network.length_cost * lengths)
    b.cost += [network.idle_cost(k) * model.idle[k + 1] for k in graph.layers]
    priced = (k for k in graph.layers if network.fixed_cost[k])
    b.cost += [network.fixed_cost[k] * b.total(graph.leaving[network.start(k)]) for k in priced]


def add_service(b: Builder) -> None:
    """A served request has each stop visited once, and enough requests are served."""
    graph, network, model, n = b.graph, b.network, b.model, b.network.requests
    model.served = pyo.Var(range(1, n + 1), within=pyo.Binary)
    b.constrain(
        "visit",
        {
            b.label(stop): b.total(graph.leaving[stop]) == b.served(stop % n)
            for stop in range(2 * n)
        },
    )
    if network.min_served:
        model.coverage = pyo.Constraint(expr=sum(model.served.values()) >= network.min_served)
    b.cost += [-prize * b.served(r) for r, prize in enumerate(network.prize.tolist()) if prize]


def add_order(b: Builder, everywhere: bool) -> dict[int, object]:
    """Positions that rise along a route, and so forbid cycles.

    Times do that too, except on arcs so short that a solver's tolerance can hide them. Only
    those get positions, unless they are wanted `everywhere`.
    """
    timing, stops = b.timing, b.graph.stops
    position = b.stop_variables("position", dict.fromkeys(stops, (1, len(stops))))
    b.constrain(
        "order",
        {
            b.label(i, j): position[j] >= position[i] + 1 - len(stops) * (1 - b.flow(i, j))
            for i, j in b.graph.inner
            if everywhere or is_instant(b, i, j, timing.leg[i][j])
        },
    )
    return position


def is_instant(b: Builder, origin: int, destination: int, time: float) -> bool:
    """Whether `time` is negligible beside the big-M between two stops."""
    return time <= 1e-4 * (1 + b.timing.latest[origin] - b.timing.earliest[destination])
