"""The three-index formulation with transfers: trips that wait for each other at the hub."""

import math
from typing import Any

import pyomo.environ as pyo

from darpmip.models.milp import routing, scheduling, three_index
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Graph
from darpmip.models.milp.three_index import visits


def formulate(graph: Graph, break_symmetry: bool) -> Builder:
    b = Builder(graph, "three_index_with_transfers")
    routing.add_routes(b)
    routing.add_service(b)
    scheduling.add_times(b)
    scheduling.add_ride_limits(b)
    add_trip_times(b)
    add_synchronisation(b)
    three_index.add_pairing(b)
    add_hub_loads(b, three_index.add_capacity(b))
    three_index.add_positions(b)
    three_index.add_two_cycles(b)
    add_trip_use(b)
    if break_symmetry:
        three_index.add_symmetry_breaking(b)
    return b


def _shift(b: Builder, vehicle: int) -> tuple[float, float]:
    return b.timing.earliest[b.network.start(vehicle)], b.timing.latest[b.network.end(vehicle)]


def _changing(b: Builder) -> list[int]:
    return [r for r in b.graph.requests if b.network.transfers[r]]


def add_trip_times(b: Builder) -> None:
    """When each trip leaves the hub and is back."""
    graph, network, timing, model = b.graph, b.network, b.timing, b.model
    shifts = {k + 1: _shift(b, k) for k in graph.layers}
    model.leaves, model.returns = (pyo.Var(list(shifts), bounds=shifts) for _ in range(2))
    departures, returns = {}, {}
    for k in graph.layers:
        start, end, (opens, closes) = network.start(k), network.end(k), shifts[k + 1]
        for j in (arc.head.node for arc in graph.leaving[start]):
            leg = timing.leg[start][j]
            slack = max(0.0, closes + leg - timing.earliest[j]) * (1 - b.flow(start, j))
            departures[k + 1, *b.label(j)] = model.leaves[k + 1] + leg <= b.time(j) + slack
        for i in (arc.tail.node for arc in graph.entering[end]):
            leg = timing.leg[i][end]
            slack = max(0.0, timing.latest[i] + leg - opens) * (1 - b.flow(i, end))
            returns[k + 1, *b.label(i)] = b.time(i) + leg <= model.returns[k + 1] + slack
    b.constrain("first_leg", departures)
    b.constrain("last_leg", returns)

    spans = {k: model.returns[k + 1] - model.leaves[k + 1] for k in graph.layers}
    limits = {k: limit for k in spans if (limit := float(network.max_duration[k])) < math.inf}
    b.constrain("duration", {k + 1: spans[k] <= limit for k, limit in limits.items()})
    driving = {k: [arc for arc in graph.arcs if arc.layer == k] for k in spans}
    b.constrain(
        "least_duration",
        {
            k + 1: spans[k] >= b.total(arcs, lambda arc: timing.leg[arc.tail.node][arc.head.node])
            for k, arcs in driving.items()
        },
    )


def add_synchronisation(b: Builder) -> None:
    """A rider reaches the hub with the inbound trip, and the outbound one leaves after that."""
    graph, network, model, n = b.graph, b.network, b.model, b.network.requests
    horizon = max((_shift(b, k)[1] for k in graph.layers), default=0.0)
    at_hub = b.stop_variables("at_hub", dict.fromkeys(_changing(b), (0.0, horizon)))
    big_m = horizon + network.min_transfer
    arrivals, departures = {}, {}
    for r in at_hub:
        for k in dict.fromkeys(arc.layer for arc in graph.leaving[r]):
            slack = horizon * (1 - visits(b, k, r))
            arrivals[k + 1, r + 1] = model.returns[k + 1] <= at_hub[r] + slack
        for k in dict.fromkeys(arc.layer for arc in graph.leaving[r + n]):
            slack = big_m * (1 - visits(b, k, r + n))
            departures[k + 1, r + 1] = (
                at_hub[r] + network.min_transfer <= model.leaves[k + 1] + slack
            )
    b.constrain("reach_hub", arrivals)
    b.constrain("leave_hub", departures)


def add_hub_loads(b: Builder, loads: dict[int, dict[int, Any]]) -> None:
    """Riders from the hub are aboard as a trip leaves, and riders for it as it returns."""
    graph, network, n = b.graph, b.network, b.network.requests
    for unit, load in loads.items():
        demand, capacity = network.demand[:, unit].tolist(), network.capacity[:, unit].tolist()
        limits, firsts = {}, {}
        for k in graph.layers:
            leaving = sum(demand[r] * visits(b, k, r + n) for r in _changing(b))
            returning = sum(demand[r] * visits(b, k, r) for r in _changing(b))
            limits[k + 1, "leaving"] = leaving <= capacity[k]
            limits[k + 1, "returning"] = returning <= capacity[k]
            for j in (arc.head.node for arc in graph.leaving[network.start(k)]):
                change = demand[j] if j < n else -demand[j - n]
                slack = capacity[k] * (1 - b.flow(network.start(k), j))
                firsts[k + 1, *b.label(j)] = load[j] >= leaving + change - slack
        b.constrain(f"hub_load{unit + 1}", limits)
        b.constrain(f"first_load{unit + 1}", firsts)


def add_trip_use(b: Builder) -> None:
    """Valid inequalities: a vehicle that visits a stop has left the hub."""
    b.constrain(
        "in_use",
        {
            (k + 1, *b.label(vertex.node)): b.total(arcs) + b.model.idle[k + 1] <= 1
            for (k, vertex), arcs in list(b.graph.onward.items())
            if arcs and vertex.node < 2 * b.network.requests
        },
    )
