"""The three-index formulation: a binary variable for each vehicle and each arc."""

from itertools import accumulate, pairwise
from typing import Any

import pyomo.environ as pyo

from darpmip.models.milp import breaks, routing, scheduling, service
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Graph, Vertex
from darpmip.network.network import Tours


def formulate(graph: Graph, break_symmetry: bool) -> Builder:
    b = Builder(graph, "three_index")
    routing.add_routes(b)
    routing.add_service(b)
    scheduling.add_times(b)
    scheduling.add_ride_limits(b)
    scheduling.add_durations(b)
    scheduling.add_workloads(b)
    scheduling.add_lateness(b)
    add_pairing(b)
    add_layouts(b, add_capacity(b))
    breaks.add_breaks(b)
    add_positions(b)
    span = service.add_ride_costs(b)
    add_detours(b, span)
    service.add_waiting_costs(b, span, service.add_busy_times(b))
    service.add_duration_costs(b)
    add_two_cycles(b)
    if break_symmetry:
        add_symmetry_breaking(b)
    return b


def visits(b: Builder, vehicle: int, stop: int) -> Any:
    return b.total(b.graph.onward[vehicle, Vertex(stop)])


def add_pairing(b: Builder) -> None:
    """The vehicle that picks a request up drops it off."""
    b.constrain(
        "pairing",
        {
            (k + 1, r + 1): visits(b, k, r) == visits(b, k, r + b.network.requests)
            for k in b.graph.layers
            for r in b.graph.requests
            if not b.network.transfers[r]
        },
    )


def add_capacity(b: Builder) -> dict[int, dict[int, Any]]:
    """The load on leaving each stop, in each unit that can run out. Returns those variables."""
    graph, network, n, loads = b.graph, b.network, b.network.requests, {}
    for unit in range(network.demand.shape[1]):
        demand, capacity = network.demand[:, unit].tolist(), network.capacity[:, unit].tolist()
        total = sum(demand[r] for r in graph.requests)
        if total <= network.layouts[..., unit].min(initial=total):
            continue
        most = min(max(capacity), total)
        change = {i: demand[i] if i < n else -demand[i - n] for i in graph.stops}
        bounds = {i: (max(0, change[i]), most + min(0, change[i])) for i in graph.stops}
        loads[unit] = load = b.stop_variables(f"load{unit + 1}", bounds)
        b.constrain(
            f"loading{unit + 1}",
            {
                b.label(i, j): load[j] >= load[i] + change[j] - big_m * (1 - b.flow(i, j))
                for i, j in graph.inner
                if (big_m := bounds[i][1] + change[j] - bounds[j][0]) > 0
            },
        )
        smaller = {k: most - capacity[k] for k in graph.layers if capacity[k] < most}
        b.constrain(
            f"capacity{unit + 1}",
            {
                r + 1: load[r] + sum(less * visits(b, k, r) for k, less in smaller.items()) <= most
                for r in graph.requests
                if smaller
            },
        )
    return loads


def add_layouts(b: Builder, loads: dict[int, dict[int, Any]]) -> None:
    """After each pickup, the vehicle is in one layout that holds all of its load."""
    layouts, requests = b.network.layouts, b.graph.requests
    if layouts.shape[1] == 1:
        return
    numbers = range(layouts.shape[1])
    choices = [(k, each) for k in b.graph.layers for each in numbers]
    b.model.layout = pyo.Var(
        [(k + 1, each + 1, r + 1) for k, each in choices for r in requests], within=pyo.Binary
    )

    def chosen(k: int, each: int, r: int) -> Any:
        return b.model.layout[k + 1, each + 1, r + 1]

    b.constrain(
        "one_layout",
        {
            (k + 1, r + 1): sum(chosen(k, each, r) for each in numbers) == visits(b, k, r)
            for k in b.graph.layers
            for r in requests
        },
    )
    b.constrain(
        "layout_room",
        {
            (unit + 1, r + 1): load[r]
            + sum(
                max(0.0, load[r].ub - layouts[k, each, unit]) * chosen(k, each, r)
                for k, each in choices
            )
            <= load[r].ub
            for unit, load in loads.items()
            for r in requests
        },
    )


def set_layouts(b: Builder, tours: Tours) -> None:
    """Set the variables of `add_layouts`, if there are any, to describe `tours`."""
    if not hasattr(b.model, "layout"):
        return
    network, n = b.network, b.network.requests
    b.model.layout.set_values(dict.fromkeys(b.model.layout, 0))
    for k, tour in enumerate(tours):
        changes = [network.demand[stop] if stop < n else -network.demand[stop - n] for stop in tour]
        for stop, load in zip(tour, accumulate(changes), strict=True):
            if stop < n:
                roomiest = int((load - network.layouts[k]).max(axis=1).argmin())
                b.model.layout[k + 1, roomiest + 1, stop + 1].value = 1


def add_positions(b: Builder) -> None:
    """Precedence where times cannot tell it, and the limit on stops during a ride."""
    timing, n = b.timing, b.network.requests
    limited = [r for r in b.graph.requests if timing.max_stops[r] < 2 * n - 2]
    position: dict[int, Any] = routing.add_order(b, everywhere=bool(limited))
    b.constrain(
        "pickup_first",
        {
            r + 1: position[r + n] >= position[r] + 1
            for r in b.graph.requests
            if not b.network.transfers[r]
            and (limited or routing.is_instant(b, r + n, r, timing.gap[r][r + n]))
        },
    )
    b.constrain(
        "stops_between",
        {r + 1: position[r + n] - position[r] <= timing.max_stops[r] + 1 for r in limited},
    )


def add_detours(b: Builder, span: dict[int, Any]) -> None:
    """Valid inequalities: a ride is at least as long as its first arc, or its last, makes it."""
    leg, gap, n = b.timing.leg, b.timing.gap, b.network.requests

    def by_first_arc(r: int) -> Any:
        rest = {r + n: 0.0}
        return b.total(
            b.graph.leaving[r],
            lambda arc: leg[r][arc.head.node] + rest.get(arc.head.node, gap[arc.head.node][r + n]),
        )

    def by_last_arc(r: int) -> Any:
        rest = {r: 0.0}
        return b.total(
            b.graph.entering[r + n],
            lambda arc: rest.get(arc.tail.node, gap[r][arc.tail.node]) + leg[arc.tail.node][r + n],
        )

    b.constrain("first_detour", {r + 1: span[r] >= by_first_arc(r) for r in span})
    b.constrain("last_detour", {r + 1: span[r] >= by_last_arc(r) for r in span})


def add_two_cycles(b: Builder) -> None:
    """Valid inequalities: no cycle through two stops, even with precedence closing it."""
    n, between = b.network.requests, b.graph.between
    b.constrain(
        "two_cycle",
        {
            b.label(i, j): b.flow(i, j) + b.flow(j, i) <= b.served(i % n)
            for i, j in b.graph.inner
            if (j, i) in between and (i < j or b.network.min_served < n)
        },
    )
    b.constrain(
        "precedence_cycle",
        {
            b.label(i, j): b.flow(i, j) + b.flow(j, i) + b.flow(j, i - n) <= b.served(j % n)
            for i, j in b.graph.inner
            if i >= n and (j, i - n) in between
        },
    )


def add_symmetry_breaking(b: Builder) -> None:
    """Vehicles of one kind are sorted by the lowest-numbered stop that they visit."""
    stops = b.graph.stops if b.network.has_hub else b.graph.requests
    b.constrain(
        "symmetry",
        {
            (k + 1, *b.label(i)): visits(b, k, i)
            <= sum(visits(b, before, j) for j in stops[:index])
            for vehicles in b.network.fleet.values()
            for before, k in pairwise(vehicles)
            for index, i in enumerate(stops)
        },
    )
