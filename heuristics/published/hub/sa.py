"""The kernels of `hub-sa`, a simulated annealing for the dial-a-ride problem with transfer.

It follows sections 6.1 to 6.3 of "Hybrid heuristics for the dial-a-ride problem with transfer"
(Statistics, Optimization and Information Computing 10, 2022).

The map is divided into *regions* around one hub, and each vehicle stays in its own region.
A *trip* is a vehicle's round from the hub back to it, and has that vehicle's number. The paper
calls it a road. Riders change trips at the hub, so trips depend on each other's times. A move
therefore tests only the trips that it changes, and `schedule` then tests all trips together; it
returns a negative number if they have no common schedule.
"""

from darpmip.heuristics.hub.construct import begin_insertion
from darpmip.heuristics.hub.insertion import insert_at
from darpmip.heuristics.hub.moves import exchange_tails, reverse, shuffle_trip, swap_stops
from darpmip.heuristics.hub.scheduling import Hub, locate, schedule
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import Rng, below
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_solution
from darpmip.heuristics.lns.state import State, accept, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data

# The moves of section 6.3
MOVE_COUNT = 4
INTER_ROAD_PERMUTATION = 0  # swaps two stops of different trips
SHUFFLE_PERMUTATION = 1  # shuffles the stops of a trip
INTRA_ROAD_PERMUTATION = 2  # swaps two stops of one trip
TWO_OPT = 3  # reverses a part of a trip or exchanges the tails of two, half the time each

MAX_PARTNER_DRAWS = 20


@entry_point
def append_request(
    data: Data, routes: Routes, state: State, hub: Hub, request: int, inbound: int, outbound: int
) -> bool:
    """Append a request to two trips if that is feasible, and tell whether it was.

    The pickup goes to the end of the trip `inbound`, and the drop-off to the end of `outbound`.
    """
    begin_insertion(data, routes, state, hub, request)
    pickup_after = size_of(routes, inbound) - 2
    dropoff_after = size_of(routes, outbound) - 2
    if insert_at(data, routes, hub, request, inbound, pickup_after, outbound, dropoff_after):
        accept(data, routes, state)
        return True
    rollback(routes)
    return False


@entry_point
def iterate(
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
    """Apply random moves, and accept the feasible ones by the rule of simulated annealing.

    This is the paper's Algorithm 2. `scale` is the mean cost of serving a request, in which the
    tuning's penalties and margins are measured.
    """
    locate(data, routes, hub)
    for _ in range(iterations):
        threshold = open_iteration(routes, state, temperature)
        is_moved = apply_move(data, routes, state, hub, below(state.rng, MOVE_COUNT))
        is_cheap_enough = is_moved and penalised_cost(routes, state) < threshold
        is_accepted = is_cheap_enough and schedule(data, routes, hub) >= 0
        close_iteration(data, routes, state, pool, tuning, is_accepted, scale)
        if is_cheap_enough and not is_accepted:
            # `schedule` wrote `hub.positions` for the trips that have now been rolled back.
            locate(data, routes, hub)
    pool_solution(data, routes, state, pool)


@kernel
def apply_move(data: Data, routes: Routes, state: State, hub: Hub, move: int) -> bool:
    """Apply a move at a random stop, and tell whether it gave trips that are feasible alone.

    `hub.positions` must be up to date. After a failure, the caller must roll the routes back.
    """
    rng = state.rng
    stop = below(rng, 2 * data.requests)
    trip, position = hub.positions[stop].trip, hub.positions[stop].position
    if trip == NOWHERE:
        return False
    if move == INTER_ROAD_PERMUTATION:
        partner = _draw_swap_partner(data, hub, stop, rng)
        return partner != NOWHERE and swap_stops(data, routes, hub, stop, partner)
    if move == SHUFFLE_PERMUTATION:
        return shuffle_trip(data, routes, hub, trip, rng)
    if move == TWO_OPT and below(rng, 2):
        return _two_opt_between_trips(data, routes, state, hub, stop)

    other_position = 1 + below(rng, size_of(routes, trip) - 2)
    if other_position == position:
        return False
    if move == INTRA_ROAD_PERMUTATION:
        partner = signed(routes.visits[row_of(routes, trip), other_position].node)
        return swap_stops(data, routes, hub, stop, partner)
    first, last = min(position, other_position), max(position, other_position)
    return reverse(data, routes, hub, trip, first, last)


@inlined
def _two_opt_between_trips(data: Data, routes: Routes, state: State, hub: Hub, stop: int) -> bool:
    """Cut a trip next to `stop` and a random trip of its region anywhere, and exchange the tails.

    Tell whether that succeeded. It fails if a cut falls between the pickup and the drop-off of a
    request that stays within the region.
    """
    trip = hub.positions[stop].trip
    other = below(state.rng, data.vehicles)
    other_start = 2 * data.requests + other  # The vehicles' start nodes follow the stops.
    is_same_region = hub.region[other_start] == hub.region[stop]
    if other == trip or size_of(routes, other) == 2 or not is_same_region:
        return False
    cut = hub.positions[stop].position - below(state.rng, 2)
    other_cut = below(state.rng, size_of(routes, other) - 1)
    is_exchanged = exchange_tails(data, routes, state, hub, trip, cut, other, other_cut)
    # The exchange removes any request that it would part, and counts it as pending insertion.
    return is_exchanged and not state.counters[0].pending


@inlined
def _draw_swap_partner(data: Data, hub: Hub, stop: int, rng: Rng) -> int:
    """Return a random stop of another trip to swap with `stop`, or `NOWHERE` if none is found.

    Both must be pickups or both drop-offs, in the same region, of riders who change at the hub.
    """
    if not hub.transfers[stop]:
        return NOWHERE
    first_of_kind = data.requests if stop >= data.requests else 0
    for _ in range(MAX_PARTNER_DRAWS):
        other = first_of_kind + below(rng, data.requests)
        trip = hub.positions[other].trip
        is_swappable = hub.transfers[other] and hub.region[other] == hub.region[stop]
        if is_swappable and trip != NOWHERE and trip != hub.positions[stop].trip:
            return other
    return NOWHERE
