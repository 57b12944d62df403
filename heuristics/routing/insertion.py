"""The cheapest feasible insertion of a request.

An insertion is a pair of positions in a route, after which the pickup and the drop-off are placed.
Each pair first meets constant-time filters that no feasible insertion fails. Only the cheapest pair
that passes is evaluated exactly, and nearly always it proves feasible at the estimated cost.
Otherwise a second, *careful* scan evaluates every pair that passes and might be the cheapest.

The filters read the fields of each visit, which are described at `routes.VISIT`.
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
from darpmip.heuristics.rules.traffic import traffic_cost
from darpmip.heuristics.rules.walks import added_rule_cost, rule_cost
from darpmip.heuristics.tables.arc_lookup import arc_from, arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE

COST_TOLERANCE = 1e-7
NOWHERE = -1  # in place of a vehicle or an index, for a request that has none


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

    Each position is skipped with the probability `blink`, as in the greedy insertion with blinks of
    Christiaens and Vanden Berghe (2020). Return the chosen vehicle, or `NOWHERE` if there is none.
    """
    for attempt in range(2):
        careful = attempt == 1
        best = budget
        best_vehicle = NOWHERE
        best_pickup = best_dropoff = 0
        expected = 0.0  # the scan's cost of the best insertion, without the fixed cost
        for index in range(count):
            vehicle = vehicles[index]
            opening = opening_cost(routes, vehicle)
            if opening == np.inf or not may_serve(data.rules, vehicle, request):
                continue
            limit = best - opening
            cost, pickup, dropoff = scan(data, routes, request, vehicle, limit, careful, blink, rng)
            if cost < limit:
                best = cost + opening
                best_vehicle = vehicle
                expected = cost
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
    """Draft the route with the request's stops after the positions `pickup` and `dropoff`.

    Both positions refer to the route before the insertion. Return the added cost, without the prize
    and the fixed cost, or infinity if the route is infeasible.
    """
    row, new_row = routes.fleet[vehicle].row, draft_row(routes)
    visits, draft = routes.visits[row], routes.visits[new_row]
    size = routes.rows[row].size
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
    """Find the cheapest insertion into one route that passes the filters and costs below `best`.

    Return its cost and the positions after which the pickup and the drop-off go. If there is no
    such insertion, the cost returned is `best`. If `careful`, the insertion is feasible and its
    cost is exact. Otherwise the cost leaves out lateness and changes in waiting.

    This is the innermost loop of the search, and is kept in one piece for speed.
    """
    row = routes.fleet[vehicle].row
    length_cost = routes.fleet[vehicle].length_cost
    visits = routes.visits[row]
    size = routes.rows[row].size
    best_pickup = best_dropoff = 0
    if size + 2 > len(visits):
        return best, best_pickup, best_dropoff
    pickup_node, dropoff_node = unsigned(request), unsigned(request + data.requests)
    pickup, dropoff = data.nodes[pickup_node], data.nodes[dropoff_node]
    tolerance = TIME_TOLERANCE  # by how much a time may exceed its bound and still pass a filter
    min_other_cost = 0.0  # a lower bound on what an insertion costs beyond the pickup's detour
    refund = 0.0  # the most by which an insertion can lower what the route rules charge
    if data.metric:
        # Most routes are ruled out by the stop with the narrower window alone.
        pickup_is_narrower = pickup.latest - pickup.earliest <= dropoff.latest - dropoff.earliest
        narrow = pickup_node if pickup_is_narrower else dropoff_node
        if _cheapest_alone(data, visits, size, narrow, length_cost) >= best:
            return best, best_pickup, best_dropoff
    else:
        # A filter joins at most two time bounds, and a shortcut can relax each of them once.
        time_saved, length_saved = _max_savings(data, visits, size, pickup_node, dropoff_node)
        tolerance += 2 * time_saved
        min_other_cost = -length_cost * length_saved
        refund = rule_cost(data.rules, routes, row)
        if data.prices_rides:
            min_other_cost = -np.inf

    # Place the pickup after position i.
    first = _first_arc(visits, size, pickup.earliest + pickup.service - tolerance)
    for i in range(first, size - 1):
        before, after = visits[unsigned(i)], visits[unsigned(i + 1)]
        if before.earliest > pickup.latest + tolerance:
            break
        time_in, length_in = arc_into(data, pickup_node, before.node)
        time_out, length = arc_from(data, pickup_node, after.node)
        pickup_cost = length_cost * (length_in - before.length + length) - refund
        if pickup_cost + min_other_cost >= best:
            continue
        leg_in = data.nodes[before.node].service + time_in
        leg_out = pickup.service + time_out
        earliest_pickup = max(pickup.earliest, before.earliest + leg_in)
        latest_pickup = min(pickup.latest, after.latest - leg_out)
        pickup_delay = leg_in + leg_out - before.leg
        if earliest_pickup > latest_pickup + tolerance or pickup_delay > before.slack + tolerance:
            continue
        if data.prices_rides:
            if before.spare_stops < 1:
                continue
            pickup_cost += before.ride_cost * pickup_delay
        pickup_legs = leg_in, leg_out

        # Place the drop-off after position j. The first arc tried is the new one from the pickup.
        previous = pickup_node  # the node before the drop-off
        ready = earliest_pickup  # the earliest start of service at that node
        span = 0.0  # the time from the pickup to that node, without waiting
        leg = leg_out  # the leg that the drop-off splits
        delay_so_far = pickup_delay  # what the pickup has already added to the same arc
        for j in range(i, min(size - 1, i + 1 + pickup.max_stops)):
            visit, after = visits[unsigned(j)], visits[unsigned(j + 1)]
            if j > i:
                previous = visit.node
                ready = max(ready + leg, visit.earliest)
                span += leg
                leg, length = visit.leg, visit.length
                delay_so_far = 0.0
                if ready > dropoff.latest + tolerance or span > pickup.max_span + tolerance:
                    break
            if not has_room(data, routes, row, j, pickup_node):
                break
            if not has_layout(data.rules, data, routes, vehicle, row, j, request):
                break
            time_in, length_in = arc_into(data, dropoff_node, previous)
            time_out, length_out = arc_from(data, dropoff_node, after.node)
            cost = pickup_cost + length_cost * (length_in + length_out - length)
            if cost >= best and (data.metric or not data.prices_rides):
                continue
            leg_in = data.nodes[previous].service + time_in
            leg_out = dropoff.service + time_out
            earliest_dropoff = max(dropoff.earliest, ready + leg_in)
            shortest_span = max(span + leg_in, earliest_dropoff - latest_pickup)
            dropoff_delay = leg_in + leg_out - leg
            if (
                earliest_dropoff > min(dropoff.latest, after.latest - leg_out) + tolerance
                or shortest_span > pickup.max_span + tolerance
                or delay_so_far + dropoff_delay > visit.slack + tolerance
            ):
                continue
            if data.prices_rides:
                if visit.spare_stops < 1 + (j == i):
                    continue
                cost += visit.ride_cost * dropoff_delay
                cost += pickup.ride_cost * (shortest_span - pickup.direct_span)
            if cost >= best or uniform(rng) < blink:
                continue
            legs = (*pickup_legs, leg_in, leg_out)
            cost += traffic_cost(data.rules, data, visits, request, (i, j), legs)
            if cost >= best:
                continue
            if careful:
                cost = draft_insertion(data, routes, request, vehicle, i, j)
            else:
                cost += refund + added_rule_cost(data.rules, data, routes, row, request, i, j)
            if cost < best:
                best = cost
                best_pickup, best_dropoff = i, j
    return best, best_pickup, best_dropoff


@inlined
def _first_arc(visits: Records, size: int, time: float) -> int:
    """Return the first position whose successor may be served as late as `time`.

    This is a binary search without branches.
    """
    first = 0
    count = size - 1
    while count > 1:
        half = count >> 1
        first += half * (visits[unsigned(first + half)].latest < time)
        count -= half
    return first


@inlined
def has_room(data: Data, routes: Routes, row: int, position: int, pickup: int) -> bool:
    """Tell whether the load of `pickup` fits into the vehicle after `position` of a row."""
    for unit in range(len(data.load_change)):
        room = routes.room[unsigned(row), unit, unsigned(position)]
        if room < data.load_change[unit, pickup] - LOAD_TOLERANCE:
            return False
    return True


@inlined
def _cheapest_alone(data: Data, visits: Records, size: int, stop: int, length_cost: float) -> float:
    """Return the lowest cost of inserting `stop` without its partner; infinite if it cannot fit.

    Under the triangle inequality, this is a lower bound on the cost of inserting its request.
    """
    node = data.nodes[stop]
    min_detour = np.inf
    first = _first_arc(visits, size, node.earliest + node.service - TIME_TOLERANCE)
    for at in range(first, size - 1):
        before, after = visits[unsigned(at)], visits[unsigned(at + 1)]
        if before.earliest > node.latest + TIME_TOLERANCE:
            break
        time_in, length_in = arc_into(data, stop, before.node)
        time_out, length_out = arc_from(data, stop, after.node)
        starts = max(node.earliest, before.earliest + (data.nodes[before.node].service + time_in))
        starts_by = min(node.latest, after.latest - node.service - time_out)
        detour = length_in + length_out - before.length
        min_detour = min(min_detour, detour if starts <= starts_by + TIME_TOLERANCE else np.inf)
    return length_cost * min_detour if min_detour < np.inf else min_detour


@kernel
def _max_savings(
    data: Data, visits: Records, size: int, pickup: int, dropoff: int
) -> tuple[float, float]:
    """Return upper bounds on the time and the length that inserting two stops can save a route.

    Both are 0 under the triangle inequality.
    """
    pickup_time = dropoff_time = pickup_length = dropoff_length = 0.0  # the largest savings
    ride_time, ride_length = arc_from(data, pickup, dropoff)
    for at in range(size - 1):
        visit = visits[at]
        following = visits[unsigned(at + 1)].node
        time = visit.leg - data.nodes[visit.node].service
        length = visit.length
        time_to_pickup, length_to_pickup = arc_into(data, pickup, visit.node)
        time_to_dropoff, length_to_dropoff = arc_into(data, dropoff, visit.node)
        time_from_pickup, length_from_pickup = arc_from(data, pickup, following)
        time_from_dropoff, length_from_dropoff = arc_from(data, dropoff, following)
        pickup_time = max(pickup_time, time - time_to_pickup - time_from_pickup)
        pickup_length = max(pickup_length, length - length_to_pickup - length_from_pickup)
        # The drop-off splits either this arc, or the new arc that leaves the pickup.
        time_gain = max(time - time_to_dropoff, time_from_pickup - ride_time)
        length_gain = max(length - length_to_dropoff, length_from_pickup - ride_length)
        dropoff_time = max(dropoff_time, time_gain - time_from_dropoff)
        dropoff_length = max(dropoff_length, length_gain - length_from_dropoff)
    return pickup_time + dropoff_time, pickup_length + dropoff_length
