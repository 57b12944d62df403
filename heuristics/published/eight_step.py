"""The eight-step evaluation of a route that may violate constraints (Cordeau and Laporte, 2003).

The scheme schedules the route and measures its violations. Its steps are numbered here as in
Algorithm 2 of Parragh, Doerner and Hartl (2010). It is not an exact test: it can report a violation
on a route that has a feasible schedule. The result is the route's value, its cost plus penalties.

The route to be evaluated is written to the *draft*, a spare row of `Routes`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.published.soft_constraints import (
    DURATION,
    LOAD,
    RIDE,
    WINDOW,
    SoftConstraints,
    excess,
    route_value,
)
from darpmip.heuristics.routing.routes import LOAD_TOLERANCE, Routes, draft_row, row_of, size_of
from darpmip.heuristics.routing.slack_strategies import delay, start_at
from darpmip.heuristics.tables.data import Data
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats

FORBIDDEN_ARC_LATENESS = 1000.0  # A forbidden arc counts as this much violation of a window.
NO_STOP = -1

# The rows of `soft.route_floats`. The first four are by position, and the last two by ride.
EARLIEST, LATEST, SERVICE, TRAVEL, RIDE_LIMIT, RIDE_COST = range(6)
# The rows of `soft.ride_positions`
PICKUP, DROPOFF = range(2)


@inlined
def evaluate_draft(
    data: Data, routes: Routes, soft: SoftConstraints, vehicle: int, size: int
) -> float:
    """Evaluate the first `size` nodes of the draft as the vehicle's route; return its value."""
    return _eight_step(data, routes, soft, vehicle, size, np.inf)


@kernel
def evaluate_with_stops(
    data: Data,
    routes: Routes,
    soft: SoftConstraints,
    vehicle: int,
    first: int,
    first_after: int,
    second: int,
    second_after: int,
    cutoff: float,
) -> float:
    """Draft a route with one or two more stops, and return the value of the draft.

    The stop `first` follows the position `first_after`. The stop `second`, unless it is `NO_STOP`,
    follows the position `second_after` of the unchanged route. A value of `cutoff` or more may be
    reported as infinite.
    """
    visits = routes.visits[row_of(routes, vehicle)]
    draft = routes.visits[draft_row(routes)]
    size = size_of(routes, vehicle)
    has_second = second >= 0
    if size + 2 > len(draft):
        return np.inf
    for position in range(size):
        shift = (position > first_after) + (has_second and position > second_after)
        draft[position + shift].node = visits[position].node
    draft[first_after + 1].node = first
    if has_second:
        draft[second_after + 2].node = second
    return _eight_step(data, routes, soft, vehicle, size + 1 + has_second, cutoff)


@kernel
def _eight_step(
    data: Data, routes: Routes, soft: SoftConstraints, vehicle: int, size: int, cutoff: float
) -> float:
    """Fill in the draft's times, cost and violations, and return its value.

    The value is infinite if a lower bound on it reaches `cutoff`, or if a rider would sit through
    too many stops. The draft may hold one stop without its partner; loads and forbidden arcs are
    then ignored.
    """
    row = draft_row(routes)
    visits = routes.visits[row]
    violations = soft.violations[row]
    times = routes.times[:size]
    route = _as_fixed_route(data, routes, soft, vehicle, size)
    is_paired = 2 * len(route.pickup) + 2 == size

    length = elapsed = 0.0
    forbidden_arcs = 0
    for position in range(size - 1):
        origin, destination = visits[position].node, visits[position + 1].node
        visits[position].length = data.length[origin, destination]
        visits[position].elapsed = elapsed
        length += visits[position].length
        elapsed = elapsed + route.service[position] + route.travel[position]
        forbidden_arcs += is_paired and soft.forbidden[origin, destination]
    violations[LOAD] = _load_violation(data, routes, vehicle, size) if is_paired else 0.0
    violations[WINDOW] = FORBIDDEN_ARC_LATENESS * forbidden_arcs
    if cutoff < np.inf and _lower_bound(data, routes, soft, route, length) >= cutoff:
        return np.inf

    # Steps 1 and 2: serve every stop as early as possible.
    start_at(route, times, 0, route.earliest[0])
    for position in range(size):
        violations[WINDOW] += excess(times[position] - route.latest[position])
    # Steps 3 to 5: delay the departure by its forward time slack.
    delay(route, times, 0)
    # Steps 6 and 7: delay the pickups in turn, while rides have a cost or one can be mended.
    if violations[LOAD] == 0 and violations[WINDOW] == 0:
        for ride in range(len(route.pickup)):
            if not data.prices_rides and not _has_reparable_ride(route, times, route.pickup[ride]):
                break
            if route.is_passenger[ride]:
                delay(route, times, route.pickup[ride])
    # Step 8: measure the violations that are left.
    duration = times[size - 1] - times[0]
    violations[RIDE] = _ride_violation(route, times)
    violations[DURATION] = excess(duration - route.max_duration)

    summary = routes.rows[row]
    summary.size = size
    summary.prize = 0.0
    summary.cost = data.length_cost * length + data.nodes[visits[0].node].ride_cost * duration
    for position in range(size):
        visits[position].earliest = times[position]  # Here it holds the start of service.
    for ride in range(len(route.pickup)):
        pickup, dropoff = route.pickup[ride], route.dropoff[ride]
        node = data.nodes[visits[pickup].node]
        if dropoff - pickup - 1 > node.max_stops:
            return np.inf
        span = times[dropoff] - times[pickup]
        summary.prize += node.prize
        summary.cost += node.ride_cost * (span - node.direct_span)
        summary.cost += node.wait_cost * (span - visits[dropoff].elapsed + visits[pickup].elapsed)
    return route_value(routes, soft, row)


@inlined
def _lower_bound(
    data: Data, routes: Routes, soft: SoftConstraints, route: FixedRoute, length: float
) -> float:
    """Return a lower bound on the draft's value, from the violations that no schedule avoids."""
    row = draft_row(routes)
    visits = routes.visits[row]
    violations = soft.violations[row]
    ride_violation = 0.0
    for ride in range(len(route.pickup)):
        pickup, dropoff = visits[route.pickup[ride]], visits[route.dropoff[ride]]
        max_span = data.nodes[pickup.node].max_span
        ride_violation += excess(dropoff.elapsed - pickup.elapsed - max_span)
    value = data.length_cost * length + soft.weights[RIDE] * ride_violation
    value += soft.weights[LOAD] * violations[LOAD]
    return value + soft.weights[WINDOW] * violations[WINDOW]


@inlined
def _has_reparable_ride(route: FixedRoute, times: Floats, after: int) -> bool:
    """Tell whether some ride that ends after the position `after` is too long and has waiting."""
    for ride in range(len(route.pickup)):
        pickup, dropoff = route.pickup[ride], route.dropoff[ride]
        ride_time = times[dropoff] - times[pickup] - route.service[pickup]
        if dropoff > after and excess(ride_time - route.ride_limit[ride]):
            for position in range(pickup, dropoff):
                interval = times[position + 1] - times[position]
                if excess(interval - route.service[position] - route.travel[position]):
                    return True
    return False


@inlined
def _ride_violation(route: FixedRoute, times: Floats) -> float:
    total = 0.0
    for ride in range(len(route.pickup)):
        pickup = route.pickup[ride]
        ride_time = times[route.dropoff[ride]] - times[pickup] - route.service[pickup]
        total += excess(ride_time - route.ride_limit[ride])
    return total


@inlined
def _load_violation(data: Data, routes: Routes, vehicle: int, size: int) -> float:
    """Return the draft's load above the capacity, summed over its stops and all units of load."""
    visits = routes.visits[draft_row(routes)]
    total = 0.0
    for unit in range(len(data.load_change)):
        overload = -data.capacity[vehicle, unit]
        for position in range(size):
            overload += data.load_change[unit, visits[position].node]
            total += overload if overload > LOAD_TOLERANCE else 0.0
    return total


@inlined
def _as_fixed_route(
    data: Data, routes: Routes, soft: SoftConstraints, vehicle: int, size: int
) -> FixedRoute:
    """Return the draft as the slack strategies take it. A stop without its partner has no ride."""
    visits = routes.visits[draft_row(routes)]
    floats = soft.route_floats
    for position in range(size):
        stop = visits[position].node
        node = data.nodes[stop]
        routes.position[stop] = position
        floats[EARLIEST, position] = node.earliest
        floats[LATEST, position] = node.latest
        floats[SERVICE, position] = node.service
        is_last = position + 1 == size
        floats[TRAVEL, position] = 0.0 if is_last else data.time[stop, visits[position + 1].node]

    rides = 0
    for position in range(1, size - 1):
        node = data.nodes[visits[position].node]
        dropoff = routes.position[node.partner]  # out of date if the partner is not in the draft
        is_pickup = visits[position].node < data.requests
        if is_pickup and dropoff < size and visits[dropoff].node == node.partner:
            soft.ride_positions[PICKUP, rides] = position
            soft.ride_positions[DROPOFF, rides] = dropoff
            floats[RIDE_LIMIT, rides] = node.max_span - node.service
            floats[RIDE_COST, rides] = node.ride_cost
            # A parcel has a prize, and neither a cost nor a limit for its ride time.
            soft.is_passenger[rides] = (
                node.ride_cost > 0 or node.max_span < np.inf or node.prize == 0
            )
            rides += 1

    start = data.nodes[signed(visits[0].node)]
    return FixedRoute(
        floats[EARLIEST, :size],
        floats[LATEST, :size],
        floats[SERVICE, :size],
        floats[TRAVEL, :size],
        soft.ride_positions[PICKUP, :rides],
        soft.ride_positions[DROPOFF, :rides],
        floats[RIDE_LIMIT, :rides],
        floats[RIDE_COST, :rides],
        soft.is_passenger[:rides],
        start.max_span,  # the limit on the route's duration
        data.arrive_by[vehicle],
        data.lateness_cost,
        start.ride_cost,  # the cost of the route's duration
    )
