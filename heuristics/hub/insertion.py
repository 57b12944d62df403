"""The cheapest feasible places for both legs of a request.

Each stop's places are filtered by themselves, then in pairs. The surviving pairs are put to the
exact scheduler, the cheapest first.
"""

import numpy as np

from darpmip.heuristics.hub.timetable import Hub, schedule, survey
from darpmip.heuristics.hub.trips import insert_stops, remove_request
from darpmip.heuristics.jit.decorators import Record, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.state import State
from darpmip.heuristics.routing.insertion import NOWHERE, has_room
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.arc_lookup import arc_into
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE

GIVE = 100 * TIME_TOLERANCE  # the scheduler's tolerance adds up along a path


@kernel
def insert_request(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    request: int,
    budget: float,
    patience: int,
    blink: float,
    at_random: bool,
) -> bool:
    """Insert for less than `budget`, giving up after `patience` pairs that cannot be scheduled.

    `survey` must be up to date, and is afterwards.
    """
    pickups = _list_options(data, routes, state, hub, request, budget, blink, at_random)
    dropoffs = _list_options(
        data, routes, state, hub, request + data.requests, budget, blink, at_random
    )
    cost, pair = -np.inf, 0
    for _ in range(patience):
        cost, pair = _next_pair(
            data, routes, hub, request, pickups, dropoffs, cost, pair, budget, at_random
        )
        if pair == NOWHERE:
            break
        first, second = hub.options[0, pair // dropoffs], hub.options[1, pair % dropoffs]
        if place(
            data, routes, hub, request, first.trip, first.position, second.trip, second.position
        ):
            return True
    if cost > -np.inf:
        schedule(data, routes, hub)  # the failed attempts overwrote the times
    return False


@kernel
def place(
    data: Data, routes: Routes, hub: Hub, request: int, inbound: int, i: int, outbound: int, j: int
) -> bool:
    """Put the two stops after the given positions, if all trips can then be scheduled."""
    local = inbound == outbound
    if not insert_stops(data, routes, hub, inbound, request, i, j if local else -1):
        return False
    if local or insert_stops(data, routes, hub, outbound, request + data.requests, j, -1):
        edges = schedule(data, routes, hub)
        if edges >= 0:
            survey(data, routes, hub, edges)
            return True
        remove_request(data, routes, hub, outbound, request)
    if not local:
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
    """The places for one stop. Without the triangle inequality, only capacity rules any out."""
    is_pickup, node, count = stop < data.requests, data.nodes[stop], 0
    pickup = min(stop, signed(node.partner))
    state.counters[0].candidate_stamp += 1
    for trip in range(data.vehicles):
        row, size = row_of(routes, trip), size_of(routes, trip)
        if hub.region[2 * data.requests + trip] != hub.region[stop]:
            continue
        if size == 2:  # one idle vehicle stands for all of its kind
            if state.is_candidate[data.kind[trip]] == state.counters[0].candidate_stamp:
                continue
            state.is_candidate[data.kind[trip]] = state.counters[0].candidate_stamp
        visits = routes.visits[row]
        # Outwards from the hub, since a rider who changes there is aboard all the way.
        for step in range(size - 1):
            at = size - 2 - step if is_pickup else step
            if not has_room(data, routes, row, at, pickup):
                if hub.transfers[stop]:
                    break
                continue
            before, after = visits[at], visits[at + 1]
            detour = arc_into(data, stop, before.node)[1] + data.length[stop, after.node]
            cost = data.length_cost * (detour - before.length)
            if (cost >= budget and data.metric) or uniform(state.rng) < blink:
                continue
            approach = data.nodes[before.node].service + arc_into(data, stop, before.node)[0]
            onward = node.service + data.time[stop, after.node]
            soonest = max(node.earliest, hub.earliest[before.node] + approach)
            latest = min(node.latest, -hub.minus_latest[after.node] - onward)
            delay = approach + onward - before.leg
            if data.metric and (soonest > latest + GIVE or delay > hub.slack[before.node] + GIVE):
                continue
            option = hub.options[1 - is_pickup, count]
            option.cost = uniform(state.rng) if at_random else cost
            option.trip, option.position = trip, at
            if is_pickup:
                option.to_hub = onward + visits[size - 1].elapsed - after.elapsed
                option.at_hub = max(hub.earliest[visits[size - 1].node], soonest + option.to_hub)
                option.bound = latest
            else:
                option.to_hub = before.elapsed + approach
                option.at_hub = min(-hub.minus_latest[visits[0].node], latest - option.to_hub)
                option.bound = soonest
            count += 1
    return count


@inlined
def _next_pair(
    data: Data,
    routes: Routes,
    hub: Hub,
    request: int,
    pickups: int,
    dropoffs: int,
    last_cost: float,
    last_pair: int,
    budget: float,
    at_random: bool,
) -> tuple[float, int]:
    """The cheapest plausible pair that comes after the one tried last."""
    least = np.inf if hub.transfers[request] else -np.inf
    for j in range(dropoffs):
        least = min(least, hub.options[1, j].cost)
    best, best_pair = budget, NOWHERE
    for i in range(pickups):
        first = hub.options[0, i]
        for j in range(dropoffs if first.cost + least < best else 0):
            second, pair = hub.options[1, j], i * dropoffs + j
            cost = first.cost + second.cost
            if not hub.transfers[request]:
                if first.trip != second.trip or first.position > second.position:
                    continue
                if first.position == second.position and not at_random:
                    cost = _adjacent_cost(data, routes, request, first)
            if cost >= best or cost < last_cost or (cost == last_cost and pair <= last_pair):
                continue
            if not (data.metric and _is_hopeless(data, routes, hub, request, first, second)):
                best, best_pair = cost, pair
    return (last_cost if best_pair == NOWHERE else best), best_pair


@inlined
def _adjacent_cost(data: Data, routes: Routes, request: int, option: Record) -> float:
    visits, dropoff = routes.visits[row_of(routes, option.trip)], request + data.requests
    before, after = visits[option.position], visits[option.position + 1]
    length = data.length[before.node, request] + data.length[request, dropoff]
    return data.length_cost * (length + data.length[dropoff, after.node] - before.length)


@inlined
def _is_hopeless(
    data: Data, routes: Routes, hub: Hub, request: int, first: Record, second: Record
) -> bool:
    span, journey = second.bound - first.bound, first.to_hub + second.to_hub
    if hub.transfers[request]:
        span = max(span, journey + hub.min_transfer)
        # A circle of trips that take no time at all would be feasible.
        circle = hub.feeds[second.trip, first.trip] and journey + hub.min_transfer > GIVE
        if circle or first.at_hub + hub.min_transfer > second.at_hub + GIVE:
            return True
    elif first.position < second.position:
        row = row_of(routes, first.trip)
        span = max(span, journey - routes.visits[row, routes.rows[row].size - 1].elapsed)
    return span > data.nodes[request].max_span + GIVE
