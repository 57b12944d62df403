"""The kernels of `hub-sa`: the construction and the simulated annealing of the DARPT paper."""

from darpmip.heuristics.hub.construct import begin_single
from darpmip.heuristics.hub.insertion import place
from darpmip.heuristics.hub.moves import exchange_tails, reverse, shuffle_trip, swap_stops
from darpmip.heuristics.hub.timetable import Hub, locate, schedule
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import Rng, below
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_plan
from darpmip.heuristics.lns.state import State, accept, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data

SWAP_BETWEEN, SHUFFLE, SWAP_WITHIN, TWO_OPT = range(4)
PARTNER_DRAWS = 20


@entry_point
def append(
    data: Data, routes: Routes, state: State, hub: Hub, request: int, inbound: int, outbound: int
) -> bool:
    """Add a request's stops at the ends of two trips, if that is feasible."""
    begin_single(data, routes, state, hub, request)
    i, j = size_of(routes, inbound) - 2, size_of(routes, outbound) - 2
    if place(data, routes, hub, request, inbound, i, outbound, j):
        accept(data, routes, state)
        return True
    rollback(routes)
    return False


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
    """Algorithm 2: a random neighbour is accepted by Metropolis's rule if it is feasible."""
    locate(data, routes, hub)
    for _ in range(iterations):
        limit = open_iteration(routes, state, temperature)
        moved = neighbour(data, routes, state, hub, below(state.rng, 4))
        cheap = moved and penalised_cost(routes, state) < limit
        accepted = cheap and schedule(data, routes, hub) >= 0
        close_iteration(data, routes, state, pool, tuning, accepted, scale)
        if cheap and not accepted:
            locate(data, routes, hub)
    pool_plan(data, routes, state, pool)


@kernel
def neighbour(data: Data, routes: Routes, state: State, hub: Hub, move: int) -> bool:
    """Apply one of the four moves of section 6.3 at a random stop. `locate` must be up to date."""
    rng = state.rng
    stop = below(rng, 2 * data.requests)
    trip, position = hub.places[stop].trip, hub.places[stop].position
    if trip == NOWHERE:
        return False
    if move == SWAP_BETWEEN:
        partner = _counterpart(data, hub, stop, rng)
        return partner != NOWHERE and swap_stops(data, routes, hub, stop, partner)
    if move == SHUFFLE:
        return shuffle_trip(data, routes, hub, trip, rng)
    if move == TWO_OPT and below(rng, 2):
        return _uncross(data, routes, state, hub, stop)
    other = 1 + below(rng, size_of(routes, trip) - 2)
    if other == position:
        return False
    if move == SWAP_WITHIN:
        partner = signed(routes.visits[row_of(routes, trip), other].node)
        return swap_stops(data, routes, hub, stop, partner)
    return reverse(data, routes, hub, trip, min(position, other), max(position, other))


@inlined
def _uncross(data: Data, routes: Routes, state: State, hub: Hub, stop: int) -> bool:
    """2-opt between two trips of a region: they exchange what follows a cut in each."""
    here, other = hub.places[stop], below(state.rng, data.vehicles)
    is_alike = hub.region[2 * data.requests + other] == hub.region[stop]
    if other == here.trip or size_of(routes, other) == 2 or not is_alike:
        return False
    cuts = here.position - below(state.rng, 2), below(state.rng, size_of(routes, other) - 1)
    exchanged = exchange_tails(data, routes, state, hub, here.trip, cuts[0], other, cuts[1])
    return exchanged and not state.counters[0].pending


@inlined
def _counterpart(data: Data, hub: Hub, stop: int, rng: Rng) -> int:
    """A random stop of the same kind in another trip of the same region."""
    for _ in range(PARTNER_DRAWS if hub.transfers[stop] else 0):
        other = below(rng, data.requests) + data.requests * (stop >= data.requests)
        trip = hub.places[other].trip
        alike = hub.transfers[other] and hub.region[other] == hub.region[stop]
        if alike and trip != NOWHERE and trip != hub.places[stop].trip:
            return other
    return NOWHERE
