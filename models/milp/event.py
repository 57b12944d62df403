"""The event formulation, after Gaul, Klamroth and Stiglmayr (2022).

An event is a stop together with the riders who are then aboard. There is a binary variable for each
vehicle type and each step from one event to the next. The graph itself enforces pairing, precedence
and capacity, so the constraints are mostly about time.
"""

from darpmip.models.milp import links, routing, scheduling, time_costs
from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Arc, Graph


def build(graph: Graph) -> Builder:
    """Return the builder of the event model on this graph, with all constraints added."""
    builder = Builder(graph, "event")
    routing.add_routes(builder)
    routing.add_served_requests(builder)
    routing.add_positions(builder, on_all_arcs=False)  # against cycles of arcs that take no time
    scheduling.add_times(builder)
    scheduling.add_ride_limits(builder)
    scheduling.add_duration_limits(builder)
    scheduling.add_workloads(builder)
    scheduling.add_lateness(builder)
    links.add_stays(builder)
    links.add_pairs_by_route(builder)
    span = time_costs.add_ride_costs(builder)
    busy_aboard = add_time_aboard(builder, span)
    time_costs.add_waiting_costs(builder, span, busy_aboard)
    time_costs.add_duration_costs(builder)
    return builder


def add_time_aboard(builder: Builder, span: dict[int, Expression]) -> dict[int, Expression]:
    """Add the valid inequality that a ride lasts at least as long as the arcs with its rider.

    `span` is the time from pickup to drop-off of some requests. Return, for each of them, the time
    of service and travel on those arcs.
    """
    arcs_with: dict[int, list[Arc]] = {request: [] for request in span}
    for arc in builder.graph.arcs:
        for rider, _ in arc.tail.aboard:
            if rider in arcs_with:
                arcs_with[rider].append(arc)
    busy_aboard = {r: builder.busy_time(arcs_with[r]) for r in span}
    builder.add_constraints("time_aboard", {r + 1: span[r] >= busy_aboard[r] for r in span})
    return busy_aboard
