"""The cheapest feasible insertion of a request, whose two stops may go into different trips.

A *trip* is a vehicle's round from the hub back to it. `hub` has the arrays that schedule the trips.

An *option* is a position for one stop in one trip. Quick tests filter the options of each stop, and
then the pairs of options. The remaining pairs are scheduled exactly, the cheapest first, until one
is feasible. A pair is numbered `pickup option * number of drop-off options + drop-off option`.
"""

import numpy as np

from darpmip.heuristics.hub.scheduling import Hub, schedule, update_filters
from darpmip.heuristics.hub.trips import NO_PARTNER, insert_stops, remove_request
from darpmip.heuristics.jit.decorators import Record, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.state import State
from darpmip.heuristics.routing.insertion import NOWHERE, has_room
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.arc_lookup import arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE

FILTER_TOLERANCE = 100 * TIME_TOLERANCE  # The scheduler's tolerance adds up along a path.


@kernel
def insert_request(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    request: int,
    budget: float,
    max_attempts: int,
    blink: float,
    at_random: bool,
) -> bool:
    """Insert a request for less than `budget`, and tell whether that succeeded.

    At most `max_attempts` pairs are scheduled. Each option is skipped with probability `blink`. If
    `at_random` is true, the options are ranked by random numbers in place of their costs. The
    results of `update_filters` must be up to date, and are so again afterwards.
    """
    dropoff = request + data.requests
    pickup_count = _list_options(data, routes, state, hub, request, budget, blink, at_random)
    dropoff_count = _list_options(data, routes, state, hub, dropoff, budget, blink, at_random)
    cost = -np.inf  # This is the cost of the last pair that was tried, once there is one.
    pair = 0
    for _ in range(max_attempts):
        cost, pair = _next_pair(
            data, routes, hub, request, pickup_count, dropoff_count, cost, pair, budget, at_random
        )
        if pair == NOWHERE:
            break
        pickup_option = hub.options[0, pair // dropoff_count]
        dropoff_option = hub.options[1, pair % dropoff_count]
        if insert_at(
            data,
            routes,
            hub,
            request,
            pickup_option.trip,
            pickup_option.position,
            dropoff_option.trip,
            dropoff_option.position,
        ):
            return True
    if cost > -np.inf:
        schedule(data, routes, hub)  # The failed attempts have overwritten the times.
    return False


@kernel
def insert_at(
    data: Data,
    routes: Routes,
    hub: Hub,
    request: int,
    inbound: int,
    pickup_after: int,
    outbound: int,
    dropoff_after: int,
) -> bool:
    """Insert the pickup into trip `inbound` and the drop-off into `outbound`, after two positions.

    If the trips cannot then be scheduled, undo the insertion and return False.
    """
    same_trip = inbound == outbound
    partner_after = dropoff_after if same_trip else NO_PARTNER
    if not insert_stops(data, routes, hub, inbound, request, pickup_after, partner_after):
        return False
    dropoff = request + data.requests
    if same_trip or insert_stops(data, routes, hub, outbound, dropoff, dropoff_after, NO_PARTNER):
        edges = schedule(data, routes, hub)
        if edges >= 0:
            update_filters(data, routes, hub, edges)
            return True
        remove_request(data, routes, hub, outbound, request)
    if not same_trip:
        remove_request(data, routes, hub, inbound, request)
    return False


@kernel
def _list_options(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    stop: int,
    budget: float,
    blink: float,
    at_random: bool,
) -> int:
    """Write the options for one stop to `hub.options`, and return their number.

    Without the triangle inequality, the tests of cost and time are not valid, and are left out.
    """
    is_pickup = stop < data.requests
    node = data.nodes[stop]
    pickup = min(stop, signed(node.partner))  # A pickup has the number of its request.
    count = 0
    # Raising the stamp clears the marks on the vehicle types whose idle vehicle has been tried.
    state.counters[0].candidate_stamp += 1
    for trip in range(data.vehicles):
        row, size = row_of(routes, trip), size_of(routes, trip)
        if hub.region[2 * data.requests + trip] != hub.region[stop]:
            continue
        if size == 2:  # The vehicle is idle, and stands for all the idle ones of its type.
            if state.is_candidate[data.kind[trip]] == state.counters[0].candidate_stamp:
                continue
            state.is_candidate[data.kind[trip]] = state.counters[0].candidate_stamp
        if hub.occupancy.max_handover < np.inf:
            handover = hub.occupancy.handovers[trip]
            load = handover.brings if is_pickup else handover.takes
            if load + hub.occupancy.loads[pickup] > hub.occupancy.max_handover:
                continue
        visits = routes.visits[row]
        # A rider with a transfer is aboard all the way between the stop and the hub. Positions are
        # therefore tried from the hub outwards, and the first without room ends the search.
        for step in range(size - 1):
            at = size - 2 - step if is_pickup else step
            if not has_room(data, routes, row, at, pickup):
                if hub.transfers[stop]:
                    break
                continue
            before, after = visits[at], visits[at + 1]
            # `arc_into` returns the time and the length of the arc from a node to the stop.
            via_stop = arc_into(data, stop, before.node)[1] + data.length[stop, after.node]
            cost = routes.fleet[trip].length_cost * (via_stop - before.length)
            if (cost >= budget and data.metric) or uniform(state.rng) < blink:
                continue

            leg_in = data.nodes[before.node].service + arc_into(data, stop, before.node)[0]
            leg_out = node.service + data.time[stop, after.node]
            earliest = max(node.earliest, hub.earliest[before.node] + leg_in)
            latest = min(node.latest, -hub.minus_latest[after.node] - leg_out)
            delay = leg_in + leg_out - before.leg
            if data.metric and (
                earliest > latest + FILTER_TOLERANCE
                or delay > hub.slack[before.node] + FILTER_TOLERANCE
            ):
                continue

            option = hub.options[1 - is_pickup, count]  # Row 0 is for the pickup.
            option.cost = uniform(state.rng) if at_random else cost
            option.trip = trip
            option.position = at
            if is_pickup:
                option.to_hub = leg_out + visits[size - 1].elapsed - after.elapsed
                option.at_hub = max(hub.earliest[visits[size - 1].node], earliest + option.to_hub)
                option.at_stop = latest
            else:
                option.to_hub = before.elapsed + leg_in
                option.at_hub = min(-hub.minus_latest[visits[0].node], latest - option.to_hub)
                option.at_stop = earliest
            count += 1
    return count


@inlined
def _next_pair(
    data: Data,
    routes: Routes,
    hub: Hub,
    request: int,
    pickup_count: int,
    dropoff_count: int,
    last_cost: float,
    last_pair: int,
    budget: float,
    at_random: bool,
) -> tuple[float, int]:
    """Return the cost and the number of the next pair to try, in the order of cost and number.

    The two counts are those of the options. If no pair after `last_pair` is within the budget and
    passes the quick tests, the result is `last_cost` and NOWHERE.
    """
    # Within one trip, a pair can cost less than the sum of its options, so no pickup is skipped.
    least_dropoff_cost = np.inf if hub.transfers[request] else -np.inf
    for j in range(dropoff_count):
        least_dropoff_cost = min(least_dropoff_cost, hub.options[1, j].cost)
    best_cost = budget
    best_pair = NOWHERE
    for i in range(pickup_count):
        pickup_option = hub.options[0, i]
        if not pickup_option.cost + least_dropoff_cost < best_cost:
            continue
        for j in range(dropoff_count):
            dropoff_option = hub.options[1, j]
            pair = i * dropoff_count + j
            cost = pickup_option.cost + dropoff_option.cost
            if not hub.transfers[request]:
                if (
                    pickup_option.trip != dropoff_option.trip
                    or pickup_option.position > dropoff_option.position
                ):
                    continue
                if pickup_option.position == dropoff_option.position and not at_random:
                    cost = _adjacent_cost(data, routes, request, pickup_option)
            if cost >= best_cost or cost < last_cost or (cost == last_cost and pair <= last_pair):
                continue
            if not (
                data.metric
                and _is_surely_infeasible(data, routes, hub, request, pickup_option, dropoff_option)
            ):
                best_cost = cost
                best_pair = pair
    if best_pair == NOWHERE:
        best_cost = last_cost
    return best_cost, best_pair


@inlined
def _adjacent_cost(data: Data, routes: Routes, request: int, option: Record) -> float:
    """Return the cost of inserting the pickup at this option, and the drop-off directly after."""
    visits = routes.visits[row_of(routes, option.trip)]
    dropoff = request + data.requests
    before, after = visits[option.position], visits[option.position + 1]
    length = data.length[before.node, request] + data.length[request, dropoff]
    length += data.length[dropoff, after.node]
    return routes.fleet[option.trip].length_cost * (length - before.length)


@inlined
def _is_surely_infeasible(
    data: Data,
    routes: Routes,
    hub: Hub,
    request: int,
    pickup_option: Record,
    dropoff_option: Record,
) -> bool:
    """Tell whether a pair of options breaks the ride limit or misses the transfer."""
    # The span is the time from the start of service at the pickup to that at the drop-off.
    least_span = dropoff_option.at_stop - pickup_option.at_stop
    via_hub = pickup_option.to_hub + dropoff_option.to_hub
    if hub.transfers[request]:
        least_span = max(least_span, via_hub + hub.min_transfer)
        # Trips can wait for each other in a cycle only if the cycle takes no time at all.
        takes_time = via_hub + hub.min_transfer > FILTER_TOLERANCE
        if hub.precedes[dropoff_option.trip, pickup_option.trip] and takes_time:
            return True
        if pickup_option.at_hub + hub.min_transfer > dropoff_option.at_hub + FILTER_TOLERANCE:
            return True
    elif pickup_option.position < dropoff_option.position:
        row = row_of(routes, pickup_option.trip)
        whole_trip = routes.visits[row, routes.rows[row].size - 1].elapsed
        least_span = max(least_span, via_hub - whole_trip)
    return least_span > data.nodes[request].max_span + FILTER_TOLERANCE
