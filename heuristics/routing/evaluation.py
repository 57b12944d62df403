"""The exact feasibility test of a route, and its cost.

Windows, travel and ride limits are difference constraints on a chain. Such a system is
infeasible only if a ride is too long even without waiting, or if some stop's earliest time
passes its latest. Both times are found without iterating: sweep along the route, then let each
ride limit delay its pickup (last drop-off first) or advance its drop-off (first pickup first).

A *pair* is a pickup with its drop-off, or the route's start with its end, whose "ride limit" is the
maximum duration. A pair's *span* is the time between the starts of service at its two nodes. The
draft and the fields of a visit are described in `routing.routes`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, signed, unsigned
from darpmip.heuristics.routing.known_bounds import key_of
from darpmip.heuristics.routing.routes import LOAD_TOLERANCE, Routes, draft_row
from darpmip.heuristics.rules.riders import keeps_rules
from darpmip.heuristics.rules.traffic import fits_traffic
from darpmip.heuristics.rules.walks import rule_cost
from darpmip.heuristics.tables.arc_lookup import arc_in_route
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS


@kernel
def evaluate(data: Data, routes: Routes, vehicle: int, size: int) -> bool:
    """Tell whether the first `size` nodes of the draft are a feasible route for `vehicle`.

    If they are, the draft's visits and its summary are filled in, ready for `adopt_draft`.
    """
    row = draft_row(routes)
    visits = routes.visits[row]
    summary = routes.rows[row]
    summary.size = size
    summary.prize = 0.0
    length = _sweep_forward(data, routes, visits, size)
    if length < 0 or not _fits_capacity(data, routes, vehicle, row, size):
        return False
    if not _apply_ride_limits(data, routes, visits, size):
        return False
    if not keeps_rules(data.rules, data, routes, vehicle, row):
        return False
    summary.key = key_of(visits, size)
    lateness = max(0.0, visits[size - 1].earliest - data.arrive_by[vehicle])
    summary.cost = routes.fleet[vehicle].length_cost * length + data.lateness_cost * lateness
    summary.cost += rule_cost(data.rules, routes, row)
    cost_without_rides = summary.cost
    if not data.prices_rides:
        for index in range(size // 2):
            summary.prize += data.nodes[visits[routes.pairs[index].first].node].prize
    elif not _add_ride_costs(data, routes, row, size):
        return False
    return fits_traffic(data.rules, data, routes, vehicle, row, cost_without_rides)


@inlined
def _sweep_forward(data: Data, routes: Routes, visits: Records, size: int) -> float:
    """Set the legs and earliest times, and list the pairs in the order in which they close.

    Return the route's length, or -1 if a window is missed.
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
        visit.earliest = arrival
        visit.latest = node.latest
        visit.elapsed = elapsed
        visit.slack = np.inf
        # A pair is written at every node, and overwritten unless the node closes it. That avoids
        # a branch that the processor would mispredict.
        routes.position[here] = at
        pair = routes.pairs[unsigned(closed)]
        pair.first, pair.last = routes.position[node.partner], at
        closed += node.partner < here
        if at + 1 < size:
            following = visits[unsigned(at + 1)].node
            time, arc_length = arc_in_route(data, here, following, size)
            visit.leg = leg = node.service + time
            visit.length = arc_length
            arrival += leg
            elapsed += leg
            length += arc_length
    return length


@inlined
def _fits_capacity(data: Data, routes: Routes, vehicle: int, row: int, size: int) -> bool:
    """Set the free capacity after each visit, and tell whether it is never negative."""
    visits = routes.visits[row]
    min_free = 0.0
    for unit in range(len(data.load_change)):
        free = data.capacity[vehicle, unit]
        change = data.load_change[unit]
        room = routes.room[row, unit]
        for at in range(size):
            room[at] = free = free - change[visits[at].node]
            min_free = min(min_free, free)
    return min_free >= -LOAD_TOLERANCE


@inlined
def _apply_ride_limits(data: Data, routes: Routes, visits: Records, size: int) -> bool:
    """Tighten the earliest and latest times by the ride limits, and set the slack of each arc.

    Tell whether a feasible schedule remains.
    """
    # A pickup cannot be earlier than its drop-off's earliest time less the maximum span.
    for index in range(size // 2 - 1, -1, -1):
        pair = routes.pairs[unsigned(index)]
        first, last = visits[pair.first], visits[pair.last]
        max_span = data.nodes[first.node].max_span
        if max_span == np.inf:
            continue
        slack = max_span - (last.elapsed - first.elapsed)
        if slack < -TIME_TOLERANCE:
            return False
        time = last.earliest - max_span
        for at in range(pair.first, pair.last):
            visit = visits[at]
            visit.slack = min(visit.slack, slack)
            visit.earliest = max(visit.earliest, time)
            time += visit.leg

    # Each node must be left in time to reach the next.
    time = visits[size - 1].latest
    for at in range(size - 2, -1, -1):
        visit = visits[unsigned(at)]
        visit.latest = time = min(visit.latest, time - visit.leg)

    # A drop-off cannot be later than its pickup's latest time plus the maximum span.
    overrun = 0.0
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
def _add_ride_costs(data: Data, routes: Routes, row: int, size: int) -> bool:
    """Add the prizes and the ride costs to the row, and tell whether the stop limits hold."""
    visits = routes.visits[row]
    summary = routes.rows[row]
    for at in range(size):
        visits[at].spare_stops = UNLIMITED_STOPS
        visits[at].ride_cost = 0.0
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

    A rider whose time has a cost boards as late as is possible without arriving later. If
    `everyone` is true, all riders do. This is the cheapest schedule when riders with a cost never
    share the vehicle and the others have no ride limit.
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
    # Those delays may have made other rides too long, whose pickups are now delayed as well.
    for index in range(size // 2 - 1, -1, -1):
        pair = routes.pairs[index]
        time = times[pair.last] - data.nodes[visits[pair.first].node].max_span
        for at in range(pair.first, pair.last):
            if time <= times[at]:
                break
            times[at] = time
            time += visits[at].leg
