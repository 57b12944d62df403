"""The repair: greedy insertion of the pending requests, stopped once it cannot be accepted.

Inserting a request earns its *reward*, which is its prize plus its absence penalty, and may reduce
the penalty for the shortfall. The module `state` defines the shortfall, and `fleet_minimisation`
the absence penalty. `scale` is the mean cost of serving a request, the unit of the `Tuning`.
"""

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, shuffle, uniform
from darpmip.heuristics.links.insertion import finish_ruin, insert_pending
from darpmip.heuristics.lns.state import State, penalised_cost, request_of, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, size_of
from darpmip.heuristics.rules.bookings import (
    add_whole_bookings,
    drop_half_bookings,
    has_weight,
    note_inserted,
)
from darpmip.heuristics.tables.data import Data

# In a fleet of up to this size, every vehicle is tried. In a larger one, only the changed routes,
# the vehicles that pass nearby and a random sample are.
SMALL_FLEET = 24
NEARBY_VEHICLES = 8
NEARBY_STOPS = 24  # how many neighbours of each of its stops a request looks at
RANDOM_VEHICLES = 2


@kernel
def repair(
    data: Data, routes: Routes, state: State, tuning: Tuning, limit: float, scale: float
) -> bool:
    """Insert the pending requests, and tell whether the penalised cost ends up below `limit`.

    A request is usually left out if it costs more than it gains. Some repairs take such a loss as
    long as the limit allows, because the next requests may share the detour.
    """
    counters = state.counters[0]
    rng = state.rng
    if not finish_ruin(data.rules, data, routes, state):
        return False
    add_whole_bookings(data.rules, data, state)
    order_pending(data, state, tuning)
    allow_loss = uniform(rng) < tuning.allow_loss
    evict = uniform(rng) < tuning.evict
    # The penalised cost leaves out absence penalties, so changes in them move the limit instead.
    rewards, forfeited = pending_rewards(data, state)
    limit -= forfeited

    for index in range(counters.pending):
        request = state.pending[index]
        remaining = counters.pending - index
        budget = max_insertion_cost(routes, state, tuning, remaining, limit + rewards, scale)
        if budget <= 0 and data.metric:
            return False
        reward = data.nodes[request].prize + state.absence_penalty[request]
        rewards -= reward
        if not allow_loss:
            needed = min(shortfall(routes, state), counters.max_weight)
            budget = min(budget, reward + counters.penalty * needed)
        barred = state.vehicle_of[request] if evict and index == 0 else NOWHERE
        count = _choose_vehicles(data, routes, state, request, barred)
        vehicle = insert_pending(
            data.rules, data, routes, state, request, state.candidates, count, budget, tuning.blink
        )
        growth = tuning.absence_growth * (scale + counters.max_outsourcing_cost)
        growth *= has_weight(data.rules, request)
        limit += update_absence_penalty(state, request, vehicle != NOWHERE, growth)
        if vehicle != NOWHERE:
            note_inserted(data.rules, data, state, request)
    limit -= drop_half_bookings(data.rules, data, routes, state)
    return penalised_cost(routes, state) < limit


@inlined
def pending_rewards(data: Data, state: State) -> tuple[float, float]:
    """Return the rewards of all pending requests, and the absence penalties of the removed ones."""
    rewards = forfeited = 0.0
    for index in range(state.counters[0].pending):
        request = state.pending[index]
        rewards += data.nodes[request].prize + state.absence_penalty[request]
        forfeited += state.absence_penalty[request] * (state.vehicle_of[request] != NOWHERE)
    return rewards, forfeited


@inlined
def update_absence_penalty(state: State, request: int, inserted: bool, growth: float) -> float:
    """Return the absence penalty that is saved by an attempt to insert `request`.

    If the attempt failed, and the request was already unserved, its penalty rises by `growth`.
    """
    if inserted:
        return state.absence_penalty[request]
    state.absence_penalty[request] += growth * (state.vehicle_of[request] == NOWHERE)
    return 0.0


@inlined
def max_insertion_cost(
    routes: Routes, state: State, tuning: Tuning, left: int, limit: float, scale: float
) -> float:
    """Return the most that the next of `left` insertions may cost for the total to stay in `limit`.

    This assumes that all the later insertions succeed, and are cheap.
    """
    counters = state.counters[0]
    missing = shortfall(routes, state)
    best_case_gain = counters.penalty * min(missing, left * counters.max_weight)
    best_case_gain -= tuning.min_insertion_cost * scale * max(0, min(missing, left) - 1)
    return limit - penalised_cost(routes, state) + best_case_gain


@inlined
def order_pending(data: Data, state: State, tuning: Tuning) -> None:
    """Put the pending requests into the order in which they will be inserted.

    The order is usually random. Otherwise it begins with the highest absence penalty, the longest
    direct ride, the earliest pickup or the latest pickup.
    """
    count = state.counters[0].pending
    shuffle(state.rng, state.pending, count)
    draw = uniform(state.rng)
    if draw >= tuning.sort + tuning.sort_by_absence:
        return
    rule = below(state.rng, 4)
    for index in range(count):
        request = state.pending[index]
        pickup = data.nodes[request]
        if draw >= tuning.sort:
            key = -state.absence_penalty[request]
        elif rule < 2:
            key = -pickup.direct_span
        elif rule == 2:
            key = pickup.earliest
        else:
            key = -pickup.earliest
        at = index  # This is an insertion sort.
        while at and state.sort_keys[at - 1] > key:
            state.sort_keys[at], state.pending[at] = state.sort_keys[at - 1], state.pending[at - 1]
            at -= 1
        state.sort_keys[at], state.pending[at] = key, request


@inlined
def _choose_vehicles(data: Data, routes: Routes, state: State, request: int, barred: int) -> int:
    """Fill `state.candidates` with the vehicles to try for `request`, and return their number.

    The most promising come first, because a cheap insertion prunes the scans that follow. The
    vehicle `barred` is left out, unless that is `NOWHERE`.
    """
    counters = state.counters[0]
    count = 0
    counters.candidate_stamp += 1
    if barred != NOWHERE:
        state.is_candidate[barred] = counters.candidate_stamp
    for index in range(routes.totals[0].changed):
        count = _add_vehicle(data, routes, state, routes.changed[index], count)
    if counters.vehicles <= SMALL_FLEET:
        for index in range(counters.vehicles):
            count = _add_vehicle(data, routes, state, state.vehicles[index], count)
        return count

    enough = count + NEARBY_VEHICLES
    for index in range(2 * min(NEARBY_STOPS, state.neighbours.shape[1])):
        # The neighbours of the pickup and of the drop-off take turns.
        stop = state.neighbours[request + data.requests * (index & 1), index >> 1]
        vehicle = state.vehicle_of[request_of(data, signed(stop))]
        if vehicle >= 0:
            count = _add_vehicle(data, routes, state, vehicle, count)
            if count == enough:
                break
    for _ in range(RANDOM_VEHICLES):
        vehicle = state.vehicles[below(state.rng, counters.vehicles)]
        count = _add_vehicle(data, routes, state, vehicle, count)
    return count


@inlined
def _add_vehicle(data: Data, routes: Routes, state: State, vehicle: int, count: int) -> int:
    """Append `vehicle` to the `count` candidates if it is new, and return their new number."""
    # One idle vehicle stands for all the idle ones of its kind.
    mark = data.vehicles + data.kind[vehicle] if size_of(routes, vehicle) == 2 else vehicle
    if state.is_candidate[mark] == state.counters[0].candidate_stamp:
        return count
    state.is_candidate[mark] = state.counters[0].candidate_stamp
    state.candidates[count] = vehicle
    return count + 1
