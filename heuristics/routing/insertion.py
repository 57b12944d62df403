"""The cheapest feasible place for a request.

Each pair of positions first meets constant-time filters that no feasible insertion fails. Only
the cheapest survivor is evaluated exactly, and nearly always that settles it. Otherwise a second,
careful scan evaluates every survivor that might be the cheapest.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, inlined, kernel, unsigned
from darpmip.heuristics.jit.randomness import Rng, uniform
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import (
    LOAD_TOLERANCE,
    Routes,
    adopt_draft,
    draft_row,
    opening_cost,
)
from darpmip.heuristics.rules.riders import has_layout, may_serve
from darpmip.heuristics.tables.arc_lookup import arc_from, arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE

COST_TOLERANCE = 1e-7
NOWHERE = -1


@kernel
def insert_cheapest(
    data: Data,
    routes: Routes,
    request: int,
    vehicles: Ints,
    count: int,
    budget: float,
    blink: float,
    rng: Rng,
) -> int:
    """Insert `request` into one of `vehicles[:count]`, if that costs less than `budget`.

    Each position is overlooked with the probability `blink`. Returns the vehicle, or `NOWHERE`.
    """
    for attempt in range(2):
        careful = attempt == 1
        best, best_vehicle, best_pickup, best_dropoff = budget, NOWHERE, 0, 0
        expected = 0.0
        for index in range(count):
            vehicle = vehicles[index]
            opening = opening_cost(routes, vehicle)
            if opening == np.inf or not may_serve(data.rules, vehicle, request):
                continue
            most = best - opening
            cost, pickup, dropoff = scan(data, routes, request, vehicle, most, careful, blink, rng)
            if cost < most:
                best, best_vehicle, expected = cost + opening, vehicle, cost
                best_pickup, best_dropoff = pickup, dropoff
        if best_vehicle == NOWHERE:
            break
        cost = draft_insertion(data, routes, request, best_vehicle, best_pickup, best_dropoff)
        if cost <= expected + COST_TOLERANCE:
            adopt_draft(routes, best_vehicle)
            return best_vehicle
    return NOWHERE


@kernel
def draft_insertion(
    data: Data, routes: Routes, request: int, vehicle: int, pickup: int, dropoff: int
) -> float:
    """Draft the route with the two stops after the positions `pickup` and `dropoff`.

    Returns the added cost, prize and fixed cost aside; infinite if the route is infeasible.
    """
    row, new_row = routes.fleet[vehicle].row, draft_row(routes)
    visits, draft, size = routes.visits[row], routes.visits[new_row], routes.rows[row].size
    for at in range(size):
        draft[unsigned(at + (at > pickup) + (at > dropoff))].node = visits[at].node
    draft[pickup + 1].node = request
    draft[dropoff + 2].node = request + data.requests
    if not evaluate(data, routes, vehicle, size + 2):
        return np.inf
    return routes.rows[new_row].cost - routes.rows[row].cost


@inlined
def scan(
    data: Data,
    routes: Routes,
    request: int,
    vehicle: int,
    best: float,
    careful: bool,
    blink: float,
    rng: Rng,
) -> tuple[float, int, int]:
    """The cheapest positions in one route that pass the filters and cost less than `best`.

    The cost is exact if `careful`. Otherwise it leaves out lateness and changes in waiting.
    """
    row = routes.fleet[vehicle].row
    visits, size = routes.visits[row], routes.rows[row].size
    best_pickup = best_dropoff = 0
    if size + 2 > len(visits):
        return best, best_pickup, best_dropoff
    p, d = unsigned(request), unsigned(request + data.requests)
    pickup, dropoff = data.nodes[p], data.nodes[d]
    give, least_rest = TIME_TOLERANCE, 0.0
    if data.metric:
        # The stop with the narrower window rules out most routes at a glance.
        narrow = p if pickup.latest - pickup.earliest <= dropoff.latest - dropoff.earliest else d
        alone = _cheapest_alone(data, visits, size, narrow)
        if alone >= best:
            return best, best_pickup, best_dropoff
    else:
        # A filter joins at most two time bounds, and a shortcut can relax each of them once.
        sooner, shorter = _shortcut(data, visits, size, p, d)
        give, least_rest = give + 2 * sooner, -data.length_cost * shorter
        if data.prices_rides:
            least_rest = -np.inf

    for i in range(_first_arc(visits, size, pickup.earliest + pickup.service - give), size - 1):
        before, after = visits[unsigned(i)], visits[unsigned(i + 1)]
        if before.earliest > pickup.latest + give:
            break
        time_in, length_in = arc_into(data, p, before.node)
        time_out, length = arc_from(data, p, after.node)
        pickup_cost = data.length_cost * (length_in - before.length + length)
        if pickup_cost + least_rest >= best:
            continue
        approach, onward = data.nodes[before.node].service + time_in, pickup.service + time_out
        boards = max(pickup.earliest, before.earliest + approach)
        boards_by = min(pickup.latest, after.latest - onward)
        delay = approach + onward - before.leg
        if boards > boards_by + give or delay > before.slack + give:
            continue
        if data.prices_rides:
            if before.spare_stops < 1:
                continue
            pickup_cost += before.ride_cost * delay

        # Follow the rider along the route. The first arc is the new one that leaves the pickup.
        last, ready, span, leg, delay_so_far = p, boards, 0.0, onward, delay
        for j in range(i, min(size - 1, i + 1 + pickup.max_stops)):
            visit, after = visits[unsigned(j)], visits[unsigned(j + 1)]
            if j > i:
                last, ready, span = visit.node, max(ready + leg, visit.earliest), span + leg
                leg, length, delay_so_far = visit.leg, visit.length, 0.0
                if ready > dropoff.latest + give or span > pickup.max_span + give:
                    break
            if not has_room(data, routes, row, j, p):
                break
            if not has_layout(data.rules, data, routes, vehicle, row, j, request):
                break
            time_in, length_in = arc_into(data, d, last)
            time_out, length_out = arc_from(data, d, after.node)
            cost = pickup_cost + data.length_cost * (length_in + length_out - length)
            if cost >= best and (data.metric or not data.prices_rides):
                continue
            approach, onward = data.nodes[last].service + time_in, dropoff.service + time_out
            alights = max(dropoff.earliest, ready + approach)
            shortest_span = max(span + approach, alights - boards_by)
            added = approach + onward - leg
            if (
                alights > min(dropoff.latest, after.latest - onward) + give
                or shortest_span > pickup.max_span + give
                or delay_so_far + added > visit.slack + give
            ):
                continue
            if data.prices_rides:
                if visit.spare_stops < 1 + (j == i):
                    continue
                cost += visit.ride_cost * added
                cost += pickup.ride_cost * (shortest_span - pickup.direct_span)
            if cost >= best or uniform(rng) < blink:
                continue
            if careful:
                cost = draft_insertion(data, routes, request, vehicle, i, j)
            if cost < best:
                best, best_pickup, best_dropoff = cost, i, j
    return best, best_pickup, best_dropoff


@inlined
def _first_arc(visits: Records, size: int, time: float) -> int:
    """The first position whose successor may start as late as `time`: a branchless bisection."""
    first, count = 0, size - 1
    while count > 1:
        half = count >> 1
        first += half * (visits[unsigned(first + half)].latest < time)
        count -= half
    return first


@inlined
def has_room(data: Data, routes: Routes, row: int, position: int, pickup: int) -> bool:
    for unit in range(len(data.load_change)):
        room = routes.room[unsigned(row), unit, unsigned(position)]
        if room < data.load_change[unit, pickup] - LOAD_TOLERANCE:
            return False
    return True


@inlined
def _cheapest_alone(data: Data, visits: Records, size: int, stop: int) -> float:
    """The cost of inserting one stop without its partner: a lower bound in a metric."""
    node = data.nodes[stop]
    least = np.inf
    for at in range(
        _first_arc(visits, size, node.earliest + node.service - TIME_TOLERANCE), size - 1
    ):
        before, after = visits[unsigned(at)], visits[unsigned(at + 1)]
        if before.earliest > node.latest + TIME_TOLERANCE:
            break
        time_in, length_in = arc_into(data, stop, before.node)
        time_out, length_out = arc_from(data, stop, after.node)
        starts = max(node.earliest, before.earliest + (data.nodes[before.node].service + time_in))
        starts_by = min(node.latest, after.latest - node.service - time_out)
        detour = length_in + length_out - before.length
        least = min(least, detour if starts <= starts_by + TIME_TOLERANCE else np.inf)
    return data.length_cost * least if least < np.inf else least


@kernel
def _shortcut(data: Data, visits: Records, size: int, p: int, d: int) -> tuple[float, float]:
    """The most time and length that going through `p` and `d` saves on any stretch of the route."""
    time_p = time_d = length_p = length_d = 0.0
    ride_time, ride_length = arc_from(data, p, d)
    for at in range(size - 1):
        visit, b = visits[at], visits[unsigned(at + 1)].node
        time, length = visit.leg - data.nodes[visit.node].service, visit.length
        into_p, into_d = arc_into(data, p, visit.node), arc_into(data, d, visit.node)
        from_p, from_d = arc_from(data, p, b), arc_from(data, d, b)
        time_p = max(time_p, time - into_p[0] - from_p[0])
        length_p = max(length_p, length - into_p[1] - from_p[1])
        time_d = max(time_d, max(time - into_d[0], from_p[0] - ride_time) - from_d[0])
        length_d = max(length_d, max(length - into_d[1], from_p[1] - ride_length) - from_d[1])
    return time_p + time_d, length_p + length_d
