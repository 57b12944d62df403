"""The cheapest feasible insertion of a request.

An insertion is a pair of positions in a route, after which the pickup and the drop-off are placed.
Each pair first meets constant-time filters that no feasible insertion fails. Only the cheapest pair
that passes is evaluated exactly, and nearly always it proves feasible at the estimated cost.
Otherwise a second, *careful* scan evaluates every pair that passes and might be the cheapest.

The filters read the fields of each visit, which are described at `routes.VISIT`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel, unsigned
from darpmip.heuristics.jit.randomness import Rng, uniform
from darpmip.heuristics.routing.detours import first_arc, list_detours, max_savings, spare_time
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.known_bounds import known_bound, remember_bound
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
from darpmip.heuristics.tables.arc_lookup import least_arc_from, least_arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE

COST_TOLERANCE = 1e-7
NARROW_PICKUP = 0.7  # A pickup's window is narrow below this share of the drop-off's.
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
            if known_bound(data, routes, request, vehicle) >= limit:
                continue
            cost, pickup, dropoff, bound = scan(
                data, routes, request, vehicle, limit, careful, blink, rng
            )
            remember_bound(data, routes, request, vehicle, bound)
            if cost < limit:
                best = cost + opening
                best_vehicle = vehicle
                expected = cost
                best_pickup, best_dropoff = pickup, dropoff
        if best_vehicle == NOWHERE:
            break
        cost = draft_insertion(data, routes, request, best_vehicle, best_pickup, best_dropoff)
        # The scan adds up to four arcs, each of which it may have read rounded down.
        rounding = 4 * data.coarse.length_unit * routes.fleet[best_vehicle].length_cost
        if cost <= expected + rounding + COST_TOLERANCE:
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
) -> tuple[float, int, int, float]:
    """Find the cheapest insertion into one route that passes the filters and costs below `best`.

    Return its cost, the positions after which the pickup and the drop-off go, and a lower bound on
    the cost of any insertion into this route. If there is no such insertion, the cost returned is
    `best`. If `careful`, the insertion is feasible and its cost is exact. Otherwise the cost leaves
    out lateness and changes in waiting.

    This is the innermost loop of the search, and is kept in one piece for speed.
    """
    row = routes.fleet[vehicle].row
    length_cost = routes.fleet[vehicle].length_cost
    visits = routes.visits[row]
    size = routes.rows[row].size
    best_pickup = best_dropoff = 0
    if size + 2 > len(visits):
        return best, best_pickup, best_dropoff, np.inf
    pickup_node, dropoff_node = unsigned(request), unsigned(request + data.requests)
    pickup, dropoff = data.nodes[pickup_node], data.nodes[dropoff_node]
    tolerance = TIME_TOLERANCE  # by how much a time may exceed its bound and still pass a filter
    min_other_cost = 0.0  # a lower bound on what an insertion costs beyond the pickup's detour
    refund = 0.0  # the most by which an insertion can lower what the route rules charge
    detours = routes.detours  # by position, the least that the drop-off costs there or later
    last = size - 2  # the last position after which the drop-off may fit
    bound = np.inf  # the least estimate among the insertions that pass the filters
    if data.metric:
        # Most routes are ruled out by one stop alone, and most quickly by a narrow window.
        if pickup.latest - pickup.earliest < NARROW_PICKUP * (dropoff.latest - dropoff.earliest):
            list_detours(data, visits, size, pickup_node, length_cost, detours)
            if detours[0] >= best:
                return best, best_pickup, best_dropoff, detours[0]
        last = list_detours(data, visits, size, dropoff_node, length_cost, detours)
        if detours[0] >= best:
            return best, best_pickup, best_dropoff, detours[0]
    else:
        for at in range(size):
            detours[at] = -np.inf
        # A filter joins at most two time bounds, and a shortcut can relax each of them once.
        time_saved, length_saved = max_savings(data, visits, size, pickup_node, dropoff_node)
        tolerance += 2 * time_saved
        min_other_cost = -length_cost * length_saved
        refund = rule_cost(data.rules, routes, row)
        if data.prices_rides:
            min_other_cost = -np.inf

    # Place the pickup after position i.
    first = first_arc(visits, size, pickup.earliest + pickup.service - tolerance)
    for i in range(first, last + 1):
        before, after = visits[unsigned(i)], visits[unsigned(i + 1)]
        if before.earliest > pickup.latest + tolerance or detours[unsigned(i)] >= best:
            break
        if spare_time(before, after) < pickup.service - tolerance:
            continue
        if not has_room(data, routes, row, i, pickup_node):
            continue
        time_in, length_in = least_arc_into(data, pickup_node, before.node)
        time_out, length = least_arc_from(data, pickup_node, after.node)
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
        for j in range(i, min(last + 1, i + 1 + pickup.max_stops)):
            visit, after = visits[unsigned(j)], visits[unsigned(j + 1)]
            if j > i:
                if pickup_cost + detours[unsigned(j)] >= best:
                    break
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
            time_in, length_in = least_arc_into(data, dropoff_node, previous)
            time_out, length_out = least_arc_from(data, dropoff_node, after.node)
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
            bound = min(bound, cost)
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
    return best, best_pickup, best_dropoff, min(bound, best)


@inlined
def has_room(data: Data, routes: Routes, row: int, position: int, pickup: int) -> bool:
    """Tell whether the load of `pickup` fits into the vehicle after `position` of a row."""
    for unit in range(len(data.load_change)):
        room = routes.room[unsigned(row), unit, unsigned(position)]
        if room < data.load_change[unit, pickup] - LOAD_TOLERANCE:
            return False
    return True
