"""Insertion by the critical vertex (Cordeau and Laporte, 2003), when constraints are soft.

The *critical vertex* of a request is its stop with the narrower time window. That stop is placed
first, and stays there while the other stop is placed. So the number of positions that are tried is
linear in the size of the route, not quadratic.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.published.eight_step import NO_STOP, evaluate_with_stops
from darpmip.heuristics.published.insertion_bounds import (
    is_promising,
    is_too_late,
    prepare_bounds,
    stop_detour_cost,
)
from darpmip.heuristics.published.soft_constraints import SoftConstraints
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data


@inlined
def pickup_is_critical(data: Data, request: int) -> bool:
    pickup, dropoff = data.nodes[request], data.nodes[request + data.requests]
    return pickup.latest - pickup.earliest <= dropoff.latest - dropoff.earliest


@kernel
def best_positions(
    data: Data, routes: Routes, soft: SoftConstraints, vehicle: int, request: int
) -> tuple[float, int, int]:
    """Return the route's value with the request, and the positions that its two stops follow.

    The route is not changed. The value is infinite if the request cannot be inserted.
    """
    visits = routes.visits[row_of(routes, vehicle)]
    arcs = size_of(routes, vehicle) - 1
    dropoff = request + data.requests
    pickup_first = pickup_is_critical(data, request)
    critical = request if pickup_first else dropoff
    distance_cost = prepare_bounds(data, routes, soft, vehicle)

    # Place the critical vertex. A start near its window gives a good value early, and that value
    # then rules out most other positions.
    start = 0
    while start < arcs - 1 and visits[start + 1].earliest < data.nodes[critical].earliest:
        start += 1
    best = np.inf
    critical_after = start
    for step in range(arcs):
        after = (start + step) % arcs
        budget = best - distance_cost - stop_detour_cost(data, routes, vehicle, critical, after)
        if is_too_late(data, routes, soft, vehicle, critical, after, NO_STOP, after, budget):
            continue
        value = evaluate_with_stops(data, routes, soft, vehicle, critical, after, NO_STOP, 0, best)
        if value < best:
            best = value
            critical_after = after

    # Place the other stop, from next to the critical vertex outwards.
    best = np.inf
    best_pickup_after = best_dropoff_after = critical_after
    for step in range(arcs - critical_after if pickup_first else critical_after + 1):
        pickup_after = critical_after if pickup_first else critical_after - step
        dropoff_after = pickup_after + step
        if step == 0 or is_promising(
            data, routes, soft, vehicle, request, pickup_after, dropoff_after, best - distance_cost
        ):
            value = evaluate_with_stops(
                data, routes, soft, vehicle, request, pickup_after, dropoff, dropoff_after, best
            )
            if value < best:
                best = value
                best_pickup_after, best_dropoff_after = pickup_after, dropoff_after
    return best, best_pickup_after, best_dropoff_after
