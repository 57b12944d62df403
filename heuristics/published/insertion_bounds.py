"""Lower bounds on the value of a route after an insertion, when constraints are soft.

The bounds count only the distance and the lateness at time windows. They rule out most positions
before the far slower eight-step evaluation. Call `prepare_bounds` for a route before the others.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.published.soft_constraints import WINDOW, SoftConstraints, excess
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data

TIME, LATENESS = range(2)  # the rows of `soft.earliest_schedule`


@kernel
def prepare_bounds(data: Data, routes: Routes, soft: SoftConstraints, vehicle: int) -> float:
    """Store each position's earliest time and the total lateness up to it.

    Return the cost of the route's distance.
    """
    visits = routes.visits[row_of(routes, vehicle)]
    schedule = soft.earliest_schedule
    last = signed(2 * data.requests + vehicle)  # the vehicle's start
    time = data.nodes[last].earliest
    lateness = length = 0.0
    schedule[TIME, 0] = time
    schedule[LATENESS, 0] = lateness
    for position in range(1, size_of(routes, vehicle)):
        last, time, lateness = _drive(data, last, signed(visits[position].node), time, lateness)
        schedule[TIME, position] = time
        schedule[LATENESS, position] = lateness
        length += visits[position - 1].length
    return data.length_cost * length


@inlined
def is_too_late(
    data: Data,
    routes: Routes,
    soft: SoftConstraints,
    vehicle: int,
    first: int,
    first_after: int,
    second: int,
    second_after: int,
    max_penalty: float,
) -> bool:
    """Tell whether the penalty for lateness reaches `max_penalty` with one or two more stops.

    The stops are given as for `eight_step.evaluate_with_stops`. If `second` is `NO_STOP`, then
    `second_after` must equal `first_after`.
    """
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    schedule = soft.earliest_schedule
    max_lateness = max_penalty / soft.weights[WINDOW]
    time = schedule[TIME, first_after]
    lateness = schedule[LATENESS, first_after]
    last, time, lateness = _drive(data, signed(visits[first_after].node), first, time, lateness)
    for position in range(first_after + 1, size):
        if lateness >= max_lateness:
            return True
        if second >= 0 and position == second_after + 1:
            last, time, lateness = _drive(data, last, second, time, lateness)
        last, time, lateness = _drive(data, last, signed(visits[position].node), time, lateness)
        if position > second_after and time == schedule[TIME, position]:
            # Waiting has absorbed the delay, so the remaining stops are as late as before.
            total = lateness + schedule[LATENESS, size - 1] - schedule[LATENESS, position]
            return total >= max_lateness
    return lateness >= max_lateness


@inlined
def is_promising(
    data: Data,
    routes: Routes,
    soft: SoftConstraints,
    vehicle: int,
    request: int,
    pickup_after: int,
    dropoff_after: int,
    budget: float,
) -> bool:
    """Tell whether a request's detour and the route's lateness cost less than `budget` together."""
    detour = _request_detour_cost(data, routes, soft, vehicle, request, pickup_after, dropoff_after)
    max_penalty = budget - detour
    dropoff = request + data.requests
    return max_penalty > 0 and not is_too_late(
        data, routes, soft, vehicle, request, pickup_after, dropoff, dropoff_after, max_penalty
    )


@inlined
def stop_detour_cost(data: Data, routes: Routes, vehicle: int, stop: int, after: int) -> float:
    """Return the cost of the distance that one stop adds if it follows the position `after`."""
    visits = routes.visits[row_of(routes, vehicle)]
    length = data.length[visits[after].node, stop] + data.length[stop, visits[after + 1].node]
    return data.length_cost * (length - visits[after].length)


@inlined
def _request_detour_cost(
    data: Data,
    routes: Routes,
    soft: SoftConstraints,
    vehicle: int,
    request: int,
    pickup_after: int,
    dropoff_after: int,
) -> float:
    """Return the cost of the distance that a request adds; infinite if an arc is forbidden."""
    visits = routes.visits[row_of(routes, vehicle)]
    pickup, dropoff = request, request + data.requests
    before_pickup, after_pickup = visits[pickup_after].node, visits[pickup_after + 1].node
    before_dropoff, after_dropoff = visits[dropoff_after].node, visits[dropoff_after + 1].node
    if soft.forbidden[before_pickup, pickup] or soft.forbidden[dropoff, after_dropoff]:
        return np.inf
    outer = data.length[before_pickup, pickup] + data.length[dropoff, after_dropoff]
    outer -= visits[pickup_after].length
    if pickup_after == dropoff_after:
        inner = data.length[pickup, dropoff]
    elif soft.forbidden[pickup, after_pickup] or soft.forbidden[before_dropoff, dropoff]:
        return np.inf
    else:
        inner = data.length[pickup, after_pickup] + data.length[before_dropoff, dropoff]
        inner -= visits[dropoff_after].length
    return data.length_cost * (outer + inner)


@inlined
def _drive(
    data: Data, origin: int, destination: int, time: float, lateness: float
) -> tuple[int, float, float]:
    """Return the destination, its earliest start of service, and the total lateness so far."""
    node = data.nodes[destination]
    time = max(node.earliest, time + data.nodes[origin].service + data.time[origin, destination])
    return destination, time, lateness + excess(time - node.latest)
