"""The compiled loop of `lns` for transfers: both legs of a request leave and return together."""

from darpmip.heuristics.hub.insertion import insert_request
from darpmip.heuristics.hub.moves import exchange_tails, reverse
from darpmip.heuristics.hub.timetable import Hub, locate, schedule, survey
from darpmip.heuristics.hub.trips import remove_pending
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_plan
from darpmip.heuristics.lns.repair import at_stake, most_for_next, order_pending, settle_urgency
from darpmip.heuristics.lns.ruin import add_unserved, choose_centre, mark_string
from darpmip.heuristics.lns.state import State, add_pending, penalised_cost, request_of
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data

PATIENCE = 8
EMPTY_TRIP = 0.03  # how often a ruin removes a whole trip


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
    for _ in range(iterations):
        limit = open_iteration(routes, state, temperature * scale)
        locate(data, routes, hub)
        accepted = _ruin(data, routes, state, hub, tuning) and repair(
            data, routes, state, hub, tuning, limit, scale, False
        )
        close_iteration(data, routes, state, pool, tuning, accepted, scale)
    pool_plan(data, routes, state, pool)


@inlined
def _ruin(data: Data, routes: Routes, state: State, hub: Hub, tuning: Tuning) -> bool:
    centre = choose_centre(data, state, tuning)
    if state.counters[0].unserved:
        add_unserved(data, state, tuning, centre)
    trip = hub.places[centre].trip
    if trip != NOWHERE and uniform(state.rng) < tuning.cross:
        if uniform(state.rng) < 0.5:
            add_pending(data, state, request_of(data, centre))
        return _reconnect(data, routes, state, hub, tuning, centre)
    if trip != NOWHERE and uniform(state.rng) < EMPTY_TRIP:
        for at in range(1, size_of(routes, trip) - 1):
            stop = signed(routes.visits[row_of(routes, trip), at].node)
            add_pending(data, state, request_of(data, stop))
        return True

    strings = 1 + int(uniform(state.rng) * tuning.most_routes)
    state.counters[0].candidate_stamp += 1
    for neighbour in state.neighbours[centre]:
        trip, position = hub.places[neighbour].trip, hub.places[neighbour].position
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
    """Lead `centre` on to a neighbour, or into a random trip of its region."""
    here, rng = hub.places[centre], state.rng
    if uniform(rng) < 0.3:
        other = below(rng, data.vehicles)
        if other != here.trip and hub.region[2 * data.requests + other] == hub.region[centre]:
            cut = here.position if uniform(rng) < 0.5 else size_of(routes, here.trip) - 2
            return exchange_tails(data, routes, state, hub, here.trip, cut, other, 0)
        return reverse(data, routes, hub, here.trip, 1, size_of(routes, here.trip) - 2)
    for neighbour in state.neighbours[centre]:
        there = hub.places[neighbour]
        if there.trip == NOWHERE or hub.region[neighbour] != hub.region[centre]:
            continue
        if uniform(rng) < tuning.skip_neighbour:
            continue
        if there.trip != here.trip:
            cuts = here.position, there.position - 1
            return exchange_tails(data, routes, state, hub, here.trip, cuts[0], there.trip, cuts[1])
        first, last = min(here.position, there.position), max(here.position, there.position)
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
    """Remove the pending requests and insert them again. Whether the cost ends below `limit`."""
    counters = state.counters[0]
    if not remove_pending(data, routes, state, hub):
        return False
    hoped, owed = at_stake(data, state)
    limit -= owed
    budget = most_for_next(routes, state, tuning, counters.pending, limit + hoped, scale)
    if budget <= 0 and data.metric:
        return False
    edges = schedule(data, routes, hub)
    if edges < 0:
        return False
    survey(data, routes, hub, edges)
    order_pending(data, state, tuning)
    for index in range(counters.pending):
        left = counters.pending - index
        budget = most_for_next(routes, state, tuning, left, limit + hoped, scale)
        if budget <= 0 and data.metric:
            return False
        request = state.pending[index]
        hoped -= state.absence_penalty[request]
        inserted = insert_request(
            data, routes, state, hub, request, budget, PATIENCE, tuning.blink, at_random
        )
        limit += settle_urgency(state, request, inserted, tuning.impatience * scale)
    return penalised_cost(routes, state) < limit
