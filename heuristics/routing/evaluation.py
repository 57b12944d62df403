"""The exact feasibility test of a route, and its cost.

Windows, travel and ride limits are difference constraints on a chain. Such a system is
infeasible only if a ride is too long even without waiting, or if some stop's earliest time
passes its latest. Both times are found without iterating: sweep along the route, then let each
ride limit delay its pickup (last drop-off first) or advance its drop-off (first pickup first).
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, signed, unsigned
from darpmip.heuristics.routing.routes import LOAD_TOLERANCE, Routes, draft_row
from darpmip.heuristics.rules.riders import keeps_rules
from darpmip.heuristics.tables.arc_lookup import arc_in_route
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS


@kernel
def evaluate(data: Data, routes: Routes, vehicle: int, size: int) -> bool:
    """Whether `vehicle` can drive the `size` nodes of the draft. If so, fill in its row."""
    row = draft_row(routes)
    visits, summary = routes.visits[row], routes.rows[row]
    summary.size, summary.prize = size, 0.0
    length = _sweep_forward(data, routes, visits, size)
    if length < 0 or not _fits(data, routes, vehicle, row, size):
        return False
    if not _apply_ride_limits(data, routes, visits, size):
        return False
    if not keeps_rules(data.rules, data, routes, vehicle, row):
        return False
    lateness = max(0.0, visits[size - 1].earliest - data.arrive_by[vehicle])
    summary.cost = data.length_cost * length + data.lateness_cost * lateness
    if data.prices_rides:
        return _price_rides(data, routes, row, size)
    for index in range(size // 2):
        summary.prize += data.nodes[visits[routes.pairs[index].first].node].prize
    return True


@inlined
def _sweep_forward(data: Data, routes: Routes, visits: Records, size: int) -> float:
    """Set the legs and earliest times, and list the pairs in the order in which they close.

    Returns the route's length, or -1 if a window is missed.
    """
    arrival = elapsed = length = 0.0
    closed = 0
    for at in range(size):
        visit = visits[at]
        here = visit.node
        node = data.nodes[here]
        arrival = max(arrival, node.earliest)
        if arrival > node.latest + TIME_TOLERANCE:
            return -1.0
        visit.earliest, visit.latest = arrival, node.latest
        visit.elapsed, visit.slack = elapsed, np.inf
        # Written for every stop but kept only for a closing one: no branch to mispredict.
        routes.position[here] = at
        pair = routes.pairs[unsigned(closed)]
        pair.first, pair.last = routes.position[node.partner], at
        closed += node.partner < here
        if at + 1 < size:
            following = visits[unsigned(at + 1)].node
            time, arc = arc_in_route(data, here, following, size)
            visit.leg = leg = node.service + time
            visit.length = arc
            arrival, elapsed, length = arrival + leg, elapsed + leg, length + arc
    return length


@inlined
def _fits(data: Data, routes: Routes, vehicle: int, row: int, size: int) -> bool:
    visits = routes.visits[row]
    least = 0.0
    for unit in range(len(data.load_change)):
        free, change, room = (
            data.capacity[vehicle, unit],
            data.load_change[unit],
            routes.room[row, unit],
        )
        for at in range(size):
            room[at] = free = free - change[visits[at].node]
            least = min(least, free)
    return least >= -LOAD_TOLERANCE


@inlined
def _apply_ride_limits(data: Data, routes: Routes, visits: Records, size: int) -> bool:
    for index in range(size // 2 - 1, -1, -1):
        pair = routes.pairs[unsigned(index)]
        first, last = visits[pair.first], visits[pair.last]
        max_span = data.nodes[first.node].max_span
        slack = max_span - (last.elapsed - first.elapsed)
        if slack < -TIME_TOLERANCE:
            return False
        time = last.earliest - max_span
        for at in range(pair.first, pair.last):
            visit = visits[at]
            visit.slack = min(visit.slack, slack)
            visit.earliest = max(visit.earliest, time)
            time += visit.leg

    time, overrun = visits[size - 1].latest, 0.0
    for at in range(size - 2, -1, -1):
        visit = visits[unsigned(at)]
        visit.latest = time = min(visit.latest, time - visit.leg)
    for at in range(size):
        visit = visits[at]
        node = data.nodes[visit.node]
        overrun = max(overrun, visit.earliest - visit.latest)
        last = unsigned(routes.position[node.partner])
        time = visit.latest + node.max_span
        while time < visits[last].latest and last > at:
            visits[last].latest = time
            last = unsigned(last - unsigned(1))
            time -= visits[last].leg
    return overrun <= TIME_TOLERANCE


@kernel
def _price_rides(data: Data, routes: Routes, row: int, size: int) -> bool:
    """Check the limits on stops, and add the prizes and the cost of the rides to the row."""
    visits, summary = routes.visits[row], routes.rows[row]
    for at in range(size):
        visits[at].spare_stops, visits[at].ride_cost = UNLIMITED_STOPS, 0.0
    board_late(data, routes, visits, size, False)
    for index in range(size // 2):
        pair = routes.pairs[index]
        first, last = signed(pair.first), signed(pair.last)
        node = data.nodes[visits[first].node]
        spare_stops = node.max_stops - (last - first - 1)
        if spare_stops < 0:
            return False
        span = routes.times[last] - routes.times[first]
        summary.cost += node.ride_cost * (span - node.direct_span)
        summary.cost += node.wait_cost * (span - visits[last].elapsed + visits[first].elapsed)
        summary.prize += node.prize
        for at in range(pair.first, pair.last):
            visits[at].spare_stops = min(visits[at].spare_stops, spare_stops)
            visits[at].ride_cost += node.ride_cost
    return True


@kernel
def board_late(data: Data, routes: Routes, visits: Records, size: int, everyone: bool) -> None:
    """Write a feasible schedule of the route just evaluated to `routes.times`.

    A rider whose time costs money, or `everyone`, boards as late as possible without arriving
    later. That costs least when such riders never share and the others have no ride limit.
    """
    times = routes.times
    arrival = 0.0
    for at in range(size):
        visit = visits[at]
        node = data.nodes[visit.node]
        arrival = max(arrival, visit.earliest)
        if node.ride_cost + node.wait_cost > 0 or (everyone and node.partner > visit.node):
            last = visits[routes.position[node.partner]]
            just_in_time = last.earliest - (last.elapsed - visit.elapsed)
            arrival = max(arrival, min(just_in_time, visit.latest))
        times[at] = arrival
        arrival += visit.leg
    for index in range(size // 2 - 1, -1, -1):
        pair = routes.pairs[index]
        time = times[pair.last] - data.nodes[visits[pair.first].node].max_span
        for at in range(pair.first, pair.last):
            if time <= times[at]:
                break
            times[at] = time
            time += visits[at].leg
