"""The event-based formulation: a binary variable for each step between two vehicle states."""

from typing import Any

from darpmip.models.milp import routing, scheduling, service
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Arc, Graph


def formulate(graph: Graph) -> Builder:
    b = Builder(graph, "event")
    routing.add_routes(b)
    routing.add_service(b)
    routing.add_order(b, everywhere=False)
    scheduling.add_times(b)
    scheduling.add_ride_limits(b)
    scheduling.add_durations(b)
    scheduling.add_workloads(b)
    scheduling.add_lateness(b)
    span = service.add_ride_costs(b)
    service.add_waiting_costs(b, span, add_time_aboard(b, span).__getitem__)
    service.add_duration_costs(b)
    return b


def add_time_aboard(b: Builder, span: dict[int, Any]) -> dict[int, Any]:
    """Valid inequalities: a ride takes at least as long as the arcs driven with its rider.

    Returns those sums.
    """
    arcs: dict[int, list[Arc]] = {request: [] for request in span}
    for arc in b.graph.arcs:
        for rider, _ in arc.tail.aboard:
            if rider in arcs:
                arcs[rider].append(arc)

    def leg(arc: Arc) -> float:
        return b.timing.leg[arc.tail.node][arc.head.node]

    legs = {r: b.total(arcs[r], leg) for r in span}
    b.constrain("time_aboard", {r + 1: span[r] >= legs[r] for r in span})
    return legs
