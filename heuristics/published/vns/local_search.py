"""The first-improvement local search within one route (Parragh et al., 2010, section 3.4).

Routes are compared by their value, which is their cost plus the penalties for their violations.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.published.context import draft_without
from darpmip.heuristics.published.critical_vertex import pickup_is_critical
from darpmip.heuristics.published.eight_step import NO_STOP, evaluate_draft, evaluate_with_stops
from darpmip.heuristics.published.insertion_bounds import (
    is_promising,
    is_too_late,
    prepare_bounds,
    stop_detour_cost,
)
from darpmip.heuristics.published.soft_constraints import SoftConstraints, route_value
from darpmip.heuristics.routing.routes import Routes, adopt_draft, position_of, row_of, size_of
from darpmip.heuristics.tables.data import Data

MIN_IMPROVEMENT = 1e-7


@kernel
def improve_route(data: Data, routes: Routes, soft: SoftConstraints, vehicle: int) -> None:
    """Try to move each request in turn, and start again from the first after each improvement."""
    position = 1
    while position < size_of(routes, vehicle) - 1:
        stop = signed(routes.visits[row_of(routes, vehicle), position].node)
        if stop < data.requests and _move_request(data, routes, soft, vehicle, stop, position):
            position = 1
        else:
            position += 1


@kernel
def _move_request(
    data: Data, routes: Routes, soft: SoftConstraints, vehicle: int, request: int, position: int
) -> bool:
    """Move a request to the first positions that improve its route, and tell whether any did.

    `position` is where its pickup is now. The critical vertex, which is the stop with the narrower
    window, moves along the route. For each of its positions, the other stop moves away from it.
    """
    dropoff = request + data.requests
    cutoff = route_value(routes, soft, row_of(routes, vehicle)) - MIN_IMPROVEMENT
    old_pickup_after = position - 1
    old_dropoff_after = position_of(routes.visits[row_of(routes, vehicle)], dropoff) - 2
    evaluate_draft(data, routes, soft, vehicle, draft_without(data, routes, vehicle, request))
    adopt_draft(routes, vehicle)

    arcs = size_of(routes, vehicle) - 1
    budget = cutoff - prepare_bounds(data, routes, soft, vehicle)
    pickup_first = pickup_is_critical(data, request)
    critical = request if pickup_first else dropoff
    for after in range(arcs):
        # With the triangle inequality, the critical vertex alone gives a lower bound.
        max_penalty = budget - stop_detour_cost(data, routes, vehicle, critical, after)
        if data.metric and is_too_late(
            data, routes, soft, vehicle, critical, after, NO_STOP, after, max_penalty
        ):
            continue
        for step in range(arcs - after if pickup_first else after + 1):
            pickup_after = after if pickup_first else after - step
            dropoff_after = pickup_after + step
            if not is_promising(
                data, routes, soft, vehicle, request, pickup_after, dropoff_after, budget
            ):
                continue
            value = evaluate_with_stops(
                data, routes, soft, vehicle, request, pickup_after, dropoff, dropoff_after, cutoff
            )
            if value < cutoff:
                adopt_draft(routes, vehicle)
                return True

    # No position is better, so put the request back.
    evaluate_with_stops(
        data, routes, soft, vehicle, request, old_pickup_after, dropoff, old_dropoff_after, np.inf
    )
    adopt_draft(routes, vehicle)
    return False
