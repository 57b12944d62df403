"""The three-index formulation for the DARP with transfers at a hub.

Each vehicle makes one trip, from the hub back to the hub, within its own region. A rider with a
transfer reaches the hub on an *inbound* trip and leaves it on an *outbound* trip. The rider's stops
at the hub are not nodes: they are implied by the vehicles that visit the pickup and the drop-off.
Below, k is a vehicle, i and j are stops, and request r has the pickup r and the drop-off r + n.
"""

import math

import pyomo.environ as pyo

from darpmip.models.milp import capacity, hub_capacity, routing, scheduling, three_index
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Graph


def build(graph: Graph, break_symmetry: bool) -> Builder:
    """Return the builder of the model with transfers on this graph, with all constraints added."""
    builder = Builder(graph, "three_index_with_transfers")
    routing.add_routes(builder)
    routing.add_served_requests(builder)
    scheduling.add_times(builder)
    scheduling.add_ride_limits(builder)
    add_trip_times(builder)
    add_trip_durations(builder)
    add_synchronisation(builder)
    add_hub_service(builder)
    hub_capacity.add_hub_capacity(builder)
    three_index.add_pairing(builder)
    loads = capacity.add_loads(builder)
    add_hub_loads(builder, loads)
    three_index.add_stop_order(builder)
    three_index.add_two_cycles(builder)
    add_vehicle_use(builder)
    if break_symmetry:
        three_index.add_symmetry_breaking(builder)
    return builder


def add_trip_times(builder: Builder) -> None:
    """Add the times at which each trip leaves the hub and returns, and tie them to its stops."""
    graph, network, timing, model = builder.graph, builder.network, builder.timing, builder.model
    shifts = {
        k + 1: (timing.earliest[network.start(k)], timing.latest[network.end(k)])
        for k in graph.layers
    }
    model.leaves = pyo.Var(list(shifts), bounds=shifts)
    model.returns = pyo.Var(list(shifts), bounds=shifts)
    first_leg, last_leg = {}, {}
    for k in graph.layers:
        start, end = network.start(k), network.end(k)
        shift_begins, shift_ends = shifts[k + 1]
        for arc in graph.leaving[start]:
            j = arc.head.node
            leg = timing.leg[start][j]
            big_m = max(0.0, shift_ends + leg - timing.earliest[j])
            unless_first = big_m * (1 - builder.flow(start, j))
            first_leg[k + 1, *builder.names(j)] = (
                model.leaves[k + 1] + leg <= builder.time(j) + unless_first
            )
        for arc in graph.entering[end]:
            i = arc.tail.node
            leg = timing.leg[i][end]
            big_m = max(0.0, timing.latest[i] + leg - shift_begins)
            unless_last = big_m * (1 - builder.flow(i, end))
            last_leg[k + 1, *builder.names(i)] = (
                builder.time(i) + leg <= model.returns[k + 1] + unless_last
            )
    builder.add_constraints("first_leg", first_leg)
    builder.add_constraints("last_leg", last_leg)


def add_trip_durations(builder: Builder) -> None:
    """Keep each trip within its maximum duration, and make it last as long as its legs."""
    graph, model = builder.graph, builder.model
    at_most, at_least = {}, {}
    for k in graph.layers:
        duration = model.returns[k + 1] - model.leaves[k + 1]
        max_duration = float(builder.network.max_duration[k])
        if max_duration < math.inf:
            at_most[k + 1] = duration <= max_duration
        at_least[k + 1] = duration >= builder.busy_time(arc for arc in graph.arcs if arc.layer == k)
    builder.add_constraints("duration", at_most)
    builder.add_constraints("least_duration", at_least)


def add_synchronisation(builder: Builder) -> None:
    """Make each rider's outbound trip leave at least `min_transfer` after the inbound returns."""
    graph, network, model = builder.graph, builder.network, builder.model
    n = network.requests
    horizon = max((builder.timing.latest[network.end(k)] for k in graph.layers), default=0.0)
    at_hub = builder.add_node_variables(
        "at_hub", dict.fromkeys(_requests_with_transfer(graph), (0.0, horizon))
    )
    reach_hub, leave_hub = {}, {}
    for r in at_hub:
        for k in _vehicles_at(graph, r):
            unless_inbound = horizon * (1 - builder.visits(k, r))
            reach_hub[k + 1, r + 1] = model.returns[k + 1] <= at_hub[r] + unless_inbound
        for k in _vehicles_at(graph, r + n):
            unless_outbound = (horizon + network.min_transfer) * (1 - builder.visits(k, r + n))
            leave_hub[k + 1, r + 1] = (
                at_hub[r] + network.min_transfer <= model.leaves[k + 1] + unless_outbound
            )
    builder.add_constraints("reach_hub", reach_hub)
    builder.add_constraints("leave_hub", leave_hub)


def add_hub_service(builder: Builder) -> None:
    """Fit the time in which riders board and alight at the hub into each shift and duration.

    For the riders themselves, that time is part of the network's `min_transfer`.
    """
    graph, network, model = builder.graph, builder.network, builder.model
    if not network.hub_service:
        return
    vehicles = [k + 1 for k in graph.layers]
    model.boarding = pyo.Var(vehicles, bounds=(0, network.hub_service))
    model.alighting = pyo.Var(vehicles, bounds=(0, network.hub_service))
    hub_service, in_shift = {}, {}
    for r in _requests_with_transfer(graph):
        for stop, time in ((r, model.alighting), (r + network.requests, model.boarding)):
            for k in _vehicles_at(graph, stop):
                needed = network.hub_service * builder.visits(k, stop)
                hub_service[k + 1, *builder.names(stop)] = time[k + 1] >= needed
    for k in vehicles:
        begins = model.leaves[k] - model.boarding[k]
        ends = model.returns[k] + model.alighting[k]
        in_shift[k, "start"] = begins >= model.leaves[k].lb
        in_shift[k, "end"] = ends <= model.returns[k].ub
        if (max_duration := float(network.max_duration[k - 1])) < math.inf:
            in_shift[k, "duration"] = ends - begins <= max_duration
    builder.add_constraints("hub_service", hub_service)
    builder.add_constraints("service_in_shift", in_shift)


def add_hub_loads(builder: Builder, loads: capacity.Loads) -> None:
    """Count the riders with a transfer in the loads with which a trip leaves and returns."""
    graph, network, n = builder.graph, builder.network, builder.network.requests
    transferring = _requests_with_transfer(graph)
    for unit, load in loads.items():
        demand = network.demand[:, unit].tolist()
        hub_load, first_load = {}, {}
        for k in graph.layers:
            max_load = float(network.capacity[k, unit])
            leaving = sum(demand[r] * builder.visits(k, r + n) for r in transferring)
            returning = sum(demand[r] * builder.visits(k, r) for r in transferring)
            hub_load[k + 1, "leaving"] = leaving <= max_load
            hub_load[k + 1, "returning"] = returning <= max_load
            for arc in graph.leaving[network.start(k)]:
                j = arc.head.node
                change = demand[j] if j < n else -demand[j - n]
                unless_first = max_load * (1 - builder.flow(network.start(k), j))
                first_load[k + 1, *builder.names(j)] = load[j] >= leaving + change - unless_first
        builder.add_constraints(f"hub_load{unit + 1}", hub_load)
        builder.add_constraints(f"first_load{unit + 1}", first_load)


def add_vehicle_use(builder: Builder) -> None:
    """Add the valid inequality that a vehicle which visits a stop is not idle."""
    in_use = {}
    for (k, vertex), arcs in builder.graph.out_arcs.items():
        if arcs and vertex.node < 2 * builder.network.requests:
            idle = builder.model.idle[k + 1]
            in_use[k + 1, *builder.names(vertex.node)] = builder.arc_sum(arcs) + idle <= 1
    builder.add_constraints("in_use", in_use)


def _requests_with_transfer(graph: Graph) -> list[int]:
    return [r for r in graph.requests if graph.network.transfers[r]]


def _vehicles_at(graph: Graph, stop: int) -> list[int]:
    """Return the vehicles that can visit a stop."""
    return list(dict.fromkeys(arc.layer for arc in graph.leaving[stop]))
