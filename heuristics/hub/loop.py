"""The compiled loop of ruin and repair with simulated annealing, for instances with a hub.

It follows the loop in `heuristics/lns`. A *trip* is a vehicle's round from the hub back to it, and
`hub` has the arrays that schedule the trips. Both stops of a request are removed and inserted
together, even if they are in different trips. The requests chosen for that are called *pending*.
"""

from darpmip.heuristics.hub.insertion import insert_request
from darpmip.heuristics.hub.moves import exchange_tails, reverse
from darpmip.heuristics.hub.scheduling import Hub, locate, schedule, update_filters
from darpmip.heuristics.hub.trips import remove_pending
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_solution
from darpmip.heuristics.lns.repair import (
    max_insertion_cost,
    order_pending,
    pending_rewards,
    update_absence_penalty,
)
from darpmip.heuristics.lns.ruin import add_unserved, choose_centre, mark_string
from darpmip.heuristics.lns.state import State, add_pending, penalised_cost, request_of
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data

MAX_INSERTION_ATTEMPTS = 8  # the pairs of positions that are scheduled for one request
WHOLE_TRIP_PROBABILITY = 0.03  # So often, a ruin removes all requests of one trip.
RANDOM_TRIP_PROBABILITY = 0.3  # So often, `_reconnect` takes a random trip, not a neighbour's.
# If the vehicle of that random trip has another cost per distance, the two swap trips so often.
EXCHANGE_PROBABILITY = 0.5


@entry_point
def anneal(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    temperature: float,
    scale: float,
) -> None:
    """Run some iterations. The temperature is in units of `scale`, the mean cost of a request."""
    for _ in range(iterations):
        limit = open_iteration(routes, state, temperature * scale)  # the threshold of acceptance
        locate(data, routes, hub)
        accepted = _ruin(data, routes, state, hub, tuning) and repair(
            data, routes, state, hub, tuning, limit, scale, at_random=False
        )
        close_iteration(data, routes, state, pool, tuning, accepted, scale)
    pool_solution(data, routes, state, pool)


@inlined
def _ruin(data: Data, routes: Routes, state: State, hub: Hub, tuning: Tuning) -> bool:
    """Choose the requests to remove around a random stop, or reconnect the trips there.

    Return False if the iteration has already failed.
    """
    centre = choose_centre(data, state, tuning)
    if state.counters[0].unserved:
        add_unserved(data, state, tuning, centre)
    trip = hub.positions[centre].trip
    if trip != NOWHERE and uniform(state.rng) < tuning.cross:
        if uniform(state.rng) < 0.5:
            add_pending(data, state, request_of(data, centre))
        return _reconnect(data, routes, state, hub, tuning, centre)
    if trip != NOWHERE and uniform(state.rng) < WHOLE_TRIP_PROBABILITY:
        for at in range(1, size_of(routes, trip) - 1):
            stop = signed(routes.visits[row_of(routes, trip), at].node)
            add_pending(data, state, request_of(data, stop))
        return True

    # Remove one string from each of the nearest trips (Christiaens and Vanden Berghe, 2020).
    strings = 1 + int(uniform(state.rng) * tuning.max_routes)
    state.counters[0].candidate_stamp += 1  # A trip that has lost a string gets this stamp.
    for neighbour in state.neighbours[centre]:
        trip, position = hub.positions[neighbour].trip, hub.positions[neighbour].position
        if trip == NOWHERE or state.is_candidate[trip] == state.counters[0].candidate_stamp:
            continue
        state.is_candidate[trip] = state.counters[0].candidate_stamp
        visits = routes.visits[row_of(routes, trip)]
        mark_string(data, state, tuning, visits, size_of(routes, trip), position)
        strings -= 1
        if strings == 0:
            break
    return True


@inlined
def _reconnect(
    data: Data, routes: Routes, state: State, hub: Hub, tuning: Tuning, centre: int
) -> bool:
    """Make a 2-opt or 2-opt* move at the stop `centre`, and tell whether that succeeded.

    Usually the move joins the stop to a near neighbour. Sometimes it joins the stop's trip to a
    random trip of its region, or reverses the whole trip if the drawn one is unsuitable.
    """
    here = hub.positions[centre]
    rng = state.rng
    if uniform(rng) < RANDOM_TRIP_PROBABILITY:
        other = below(rng, data.vehicles)
        if other != here.trip and hub.region[2 * data.requests + other] == hub.region[centre]:
            # The stops after `cut` go to the other vehicle, and its stops take their place.
            cut = here.position if uniform(rng) < 0.5 else size_of(routes, here.trip) - 2
            prices_differ = routes.fleet[other].length_cost != routes.fleet[here.trip].length_cost
            if prices_differ and uniform(rng) < EXCHANGE_PROBABILITY:
                cut = 0
            return exchange_tails(data, routes, state, hub, here.trip, cut, other, 0)
        return reverse(data, routes, hub, here.trip, 1, size_of(routes, here.trip) - 2)
    for neighbour in state.neighbours[centre]:
        there = hub.positions[neighbour]
        if there.trip == NOWHERE or hub.region[neighbour] != hub.region[centre]:
            continue
        if uniform(rng) < tuning.skip_neighbour:
            continue
        if there.trip != here.trip:
            return exchange_tails(
                data, routes, state, hub, here.trip, here.position, there.trip, there.position - 1
            )
        first = min(here.position, there.position)
        last = max(here.position, there.position)
        if last - first > 1:
            return reverse(data, routes, hub, here.trip, first + 1, last)
    return False


@kernel
def repair(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    tuning: Tuning,
    limit: float,
    scale: float,
    at_random: bool,
) -> bool:
    """Remove the pending requests, insert them again, and tell whether the cost is below `limit`.

    The repair is given up as soon as it cannot end below the limit. Inserting a request earns its
    absence penalty, which raises the limit. If `at_random` is true, the positions are random.
    """
    counters = state.counters[0]
    if not remove_pending(data, routes, state, hub):
        return False
    possible_gain, removed_penalties = pending_rewards(data, state)
    limit -= removed_penalties
    budget = max_insertion_cost(
        routes, state, tuning, counters.pending, limit + possible_gain, scale
    )
    if budget <= 0 and data.metric:
        return False
    edges = schedule(data, routes, hub)
    if edges < 0:
        return False
    update_filters(data, routes, hub, edges)
    order_pending(data, state, tuning)
    for index in range(counters.pending):
        remaining = counters.pending - index
        budget = max_insertion_cost(routes, state, tuning, remaining, limit + possible_gain, scale)
        if budget <= 0 and data.metric:
            return False
        request = state.pending[index]
        possible_gain -= state.absence_penalty[request]
        inserted = insert_request(
            data,
            routes,
            state,
            hub,
            request,
            budget=budget,
            max_attempts=MAX_INSERTION_ATTEMPTS,
            blink=tuning.blink,
            at_random=at_random,
        )
        limit += update_absence_penalty(state, request, inserted, tuning.absence_growth * scale)
    return penalised_cost(routes, state) < limit
