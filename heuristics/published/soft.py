"""Routes that may break the rules at a price, judged by the eight-step scheme."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel, signed
from darpmip.heuristics.routing.routes import Routes, draft_row, row_of, size_of
from darpmip.heuristics.routing.slack_strategies import delay, start_at
from darpmip.heuristics.tables.data import Data
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

LOAD, DURATION, WINDOW, RIDE = range(4)
FORBIDDEN = 1000.0  # counts as this much lateness


class Soft(NamedTuple):
    weights: Floats  # of the four violations
    violations: Floats  # by row
    forbidden: NDArray[np.bool_]  # arcs that no feasible route has
    surveyed: Floats  # by position, for `soft_bounds`
    numbers: Floats  # scratch space for a `FixedRoute`
    positions: Ints
    flags: NDArray[np.bool_]


def new_soft(data: Data, routes: Routes) -> Soft:
    (rows, width), nodes = routes.visits.shape, len(data.nodes)
    return Soft(
        weights=np.ones(4),
        violations=np.zeros((rows, 4)),
        forbidden=np.zeros((nodes, nodes), np.bool_),
        surveyed=np.zeros((2, width)),
        numbers=np.zeros((6, width)),
        positions=np.zeros((2, width), np.int64),
        flags=np.zeros(width, np.bool_),
    )


@inlined
def row_value(routes: Routes, soft: Soft, row: int) -> float:
    value = routes.rows[row].cost
    for kind in range(4):
        value += soft.weights[kind] * soft.violations[row, kind]
    return value


@kernel
def penalty(routes: Routes, soft: Soft) -> float:
    """The price of all violations in the plan; 0 exactly if there are none."""
    total = 0.0
    for vehicle in range(len(routes.fleet)):
        for kind in range(4):
            total += soft.weights[kind] * soft.violations[row_of(routes, vehicle), kind]
    return total


@kernel
def adapt_weights(routes: Routes, soft: Soft, factor: float) -> None:
    """Raise the price of each rule that the plan breaks, and lower the others."""
    for kind in range(4):
        broken = False
        for vehicle in range(len(routes.fleet)):
            broken |= soft.violations[row_of(routes, vehicle), kind] > 0
        weight = soft.weights[kind] * (factor if broken else 1 / factor)
        soft.weights[kind] = min(max(weight, 1e-3), 1e6)


@inlined
def judge(data: Data, routes: Routes, soft: Soft, vehicle: int, size: int) -> float:
    return _judge_below(data, routes, soft, vehicle, size, np.inf)


@kernel
def _judge_below(
    data: Data, routes: Routes, soft: Soft, vehicle: int, size: int, limit: float
) -> float:
    """Fill in the draft's row, and return its cost with penalties. It may hold half a request.

    As in Parragh et al., the scheme stops at the first violation that waiting cannot repair.
    A route that is sure to reach `limit` before it is scheduled gets an infinite value.
    """
    row = draft_row(routes)
    visits, broken, times = routes.visits[row], soft.violations[row], routes.times[:size]
    route = _fixed_route(data, routes, soft, vehicle, size)
    whole, length, elapsed, barred = 2 * len(route.pickup) + 2 == size, 0.0, 0.0, 0
    for at in range(size - 1):
        here, following = visits[at].node, visits[at + 1].node
        visits[at].length, visits[at].elapsed = data.length[here, following], elapsed
        length, elapsed = length + visits[at].length, elapsed + route.service[at] + route.travel[at]
        barred += whole and soft.forbidden[here, following]
    broken[LOAD] = _overload(data, routes, vehicle, size) if whole else 0.0
    broken[WINDOW] = FORBIDDEN * barred
    if limit < np.inf and _least_value(data, routes, soft, route, length) >= limit:
        return np.inf

    start_at(route, times, 0, route.earliest[0])
    for at in range(size):
        broken[WINDOW] += excess(times[at] - route.latest[at])
    delay(route, times, 0)
    if broken[LOAD] == 0 and broken[WINDOW] == 0:
        for ride in range(len(route.pickup)):
            if not data.prices_rides and not _can_mend(route, times, route.pickup[ride]):
                break
            if route.is_passenger[ride]:
                delay(route, times, route.pickup[ride])
    broken[RIDE] = _ride_excess(route, times)
    broken[DURATION] = excess(times[size - 1] - times[0] - route.max_duration)

    summary = routes.rows[row]
    summary.size, summary.prize = size, 0.0
    summary.cost = data.length_cost * length + data.nodes[visits[0].node].ride_cost * (
        times[size - 1] - times[0]
    )
    for at in range(size):
        visits[at].earliest = times[at]
    for ride in range(len(route.pickup)):
        first, last = route.pickup[ride], route.dropoff[ride]
        node, span = data.nodes[visits[first].node], times[last] - times[first]
        if last - first - 1 > node.max_stops:
            return np.inf
        summary.prize += node.prize
        summary.cost += node.ride_cost * (span - node.direct_span)
        summary.cost += node.wait_cost * (span - visits[last].elapsed + visits[first].elapsed)
    return row_value(routes, soft, row)


@inlined
def _least_value(data: Data, routes: Routes, soft: Soft, route: FixedRoute, length: float) -> float:
    """Of the draft, if nothing waited."""
    row, riding = draft_row(routes), 0.0
    visits, broken = routes.visits[row], soft.violations[row]
    for ride in range(len(route.pickup)):
        first, last = visits[route.pickup[ride]], visits[route.dropoff[ride]]
        riding += excess(last.elapsed - first.elapsed - data.nodes[first.node].max_span)
    value = data.length_cost * length + soft.weights[RIDE] * riding
    return value + soft.weights[LOAD] * broken[LOAD] + soft.weights[WINDOW] * broken[WINDOW]


@inlined
def _can_mend(route: FixedRoute, times: Floats, first: int) -> bool:
    """Whether a ride that ends after the position `first` is too long, and waits on its way."""
    for ride in range(len(route.pickup)):
        pickup, dropoff = route.pickup[ride], route.dropoff[ride]
        riding = times[dropoff] - times[pickup] - route.service[pickup]
        if dropoff > first and excess(riding - route.ride_limit[ride]):
            for at in range(pickup, dropoff):
                if excess(times[at + 1] - times[at] - route.service[at] - route.travel[at]):
                    return True
    return False


@inlined
def excess(amount: float) -> float:
    return amount if amount > TIME_TOLERANCE / 10 else 0.0


@inlined
def _ride_excess(route: FixedRoute, times: Floats) -> float:
    total = 0.0
    for ride in range(len(route.pickup)):
        pickup = route.pickup[ride]
        riding = times[route.dropoff[ride]] - times[pickup] - route.service[pickup]
        total += excess(riding - route.ride_limit[ride])
    return total


@inlined
def _overload(data: Data, routes: Routes, vehicle: int, size: int) -> float:
    visits, total = routes.visits[draft_row(routes)], 0.0
    for unit in range(len(data.load_change)):
        over = -data.capacity[vehicle, unit]
        for at in range(size):
            over += data.load_change[unit, visits[at].node]
            total += over if over > 1e-10 else 0.0
    return total


@inlined
def _fixed_route(data: Data, routes: Routes, soft: Soft, vehicle: int, size: int) -> FixedRoute:
    visits, numbers, rides = routes.visits[draft_row(routes)], soft.numbers, 0
    for at in range(size):
        here, node = visits[at].node, data.nodes[visits[at].node]
        routes.position[here] = at
        numbers[0, at], numbers[1, at], numbers[2, at] = node.earliest, node.latest, node.service
        numbers[3, at] = data.time[here, visits[at + 1].node] if at + 1 < size else 0.0
    for at in range(1, size - 1):
        node = data.nodes[visits[at].node]
        last = routes.position[node.partner]
        if visits[at].node < data.requests and last < size and visits[last].node == node.partner:
            soft.positions[0, rides], soft.positions[1, rides] = at, last
            numbers[4, rides], numbers[5, rides] = node.max_span - node.service, node.ride_cost
            soft.flags[rides] = node.ride_cost > 0 or node.max_span < np.inf or node.prize == 0
            rides += 1
    start = data.nodes[signed(visits[0].node)]
    return FixedRoute(
        numbers[0, :size],
        numbers[1, :size],
        numbers[2, :size],
        numbers[3, :size],
        soft.positions[0, :rides],
        soft.positions[1, :rides],
        numbers[4, :rides],
        numbers[5, :rides],
        soft.flags[:rides],
        start.max_span,
        data.arrive_by[vehicle],
        data.lateness_cost,
        start.ride_cost,
    )


@kernel
def judge_with(
    data: Data,
    routes: Routes,
    soft: Soft,
    vehicle: int,
    stop: int,
    i: int,
    other: int,
    j: int,
    limit: float,
) -> float:
    """Judge the route with `stop` after position `i`, and `other`, unless -1, after `j`."""
    visits, draft = routes.visits[row_of(routes, vehicle)], routes.visits[draft_row(routes)]
    size, both = size_of(routes, vehicle), other >= 0
    if size + 2 > len(draft):
        return np.inf
    for at in range(size):
        draft[at + (at > i) + (both and at > j)].node = visits[at].node
    draft[i + 1].node = stop
    if both:
        draft[j + 2].node = other
    return _judge_below(data, routes, soft, vehicle, size + 1 + both, limit)
