"""Insertion of the pending requests, given up as soon as the plan cannot be accepted."""

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, shuffle, uniform
from darpmip.heuristics.lns.state import State, penalised_cost, request_of, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.insertion import NOWHERE, insert_cheapest
from darpmip.heuristics.routing.routes import Routes, size_of
from darpmip.heuristics.rules.bookings import add_whole_bookings, drop_half_bookings, note_inserted
from darpmip.heuristics.tables.data import Data

# Up to this size, every vehicle is tried. In a larger fleet, those that pass nearby and a sample.
SMALL_FLEET = 24
NEARBY_VEHICLES = 12
NEARBY_STOPS = 24  # of the pickup, and of the drop-off
RANDOM_VEHICLES = 2


@kernel
def repair(
    data: Data, routes: Routes, state: State, tuning: Tuning, limit: float, scale: float
) -> bool:
    """Insert the pending requests. Returns whether the plan's cost ends up below `limit`.

    A request is left out if it costs more than it gains. A bold repair takes such a loss while
    the limit allows, because the next requests may share the detour.
    """
    counters, rng = state.counters[0], state.rng
    add_whole_bookings(data.rules, data, state)
    order_pending(data, state, tuning)
    bold, evict = uniform(rng) < tuning.bold, uniform(rng) < tuning.evict
    prizes, owed = at_stake(data, state)
    limit -= owed

    for index in range(counters.pending):
        request = state.pending[index]
        budget = most_for_next(
            routes, state, tuning, counters.pending - index, limit + prizes, scale
        )
        if budget <= 0 and data.metric:
            return False
        prize = data.nodes[request].prize + state.absence_penalty[request]
        prizes -= prize
        if not bold:
            needed = min(shortfall(routes, state), counters.max_weight)
            budget = min(budget, prize + counters.penalty * needed)
        barred = state.vehicle_of[request] if evict and index == 0 else NOWHERE
        count = _choose_vehicles(data, routes, state, request, barred)
        taker = insert_cheapest(
            data, routes, request, state.candidates, count, budget, tuning.blink, rng
        )
        limit += settle_urgency(state, request, taker != NOWHERE, tuning.impatience * scale)
        if taker != NOWHERE:
            note_inserted(data.rules, data, state, request)
    limit -= drop_half_bookings(data.rules, data, routes, state)
    return penalised_cost(routes, state) < limit


@inlined
def at_stake(data: Data, state: State) -> tuple[float, float]:
    """What the pending requests can earn, and the urgency of those that were served."""
    prizes = owed = 0.0
    for index in range(state.counters[0].pending):
        request = state.pending[index]
        prizes += data.nodes[request].prize + state.absence_penalty[request]
        owed += state.absence_penalty[request] * (state.vehicle_of[request] != NOWHERE)
    return prizes, owed


@inlined
def settle_urgency(state: State, request: int, inserted: bool, growth: float) -> float:
    """What an insertion earns. An unserved request that fails again grows more urgent."""
    if inserted:
        return state.absence_penalty[request]
    state.absence_penalty[request] += growth * (state.vehicle_of[request] == NOWHERE)
    return 0.0


@inlined
def most_for_next(
    routes: Routes, state: State, tuning: Tuning, left: int, limit: float, scale: float
) -> float:
    """The most that the next of `left` insertions may cost if all goes well with the others."""
    counters, missing = state.counters[0], shortfall(routes, state)
    hope = counters.penalty * min(missing, left * counters.max_weight)
    hope -= tuning.least_insertion * scale * max(0, min(missing, left) - 1)
    return limit - penalised_cost(routes, state) + hope


@inlined
def order_pending(data: Data, state: State, tuning: Tuning) -> None:
    """In random order, the most urgent or the longest first, or along the clock either way."""
    count = state.counters[0].pending
    shuffle(state.rng, state.pending, count)
    draw = uniform(state.rng)
    if draw >= tuning.sort + tuning.urgent_first:
        return
    rule = below(state.rng, 4)
    for index in range(count):
        request = state.pending[index]
        pickup = data.nodes[request]
        key = -pickup.direct_span if rule < 2 else pickup.earliest * (1 if rule == 2 else -1)
        key = key if draw < tuning.sort else -state.absence_penalty[request]
        at = index
        while at and state.sort_keys[at - 1] > key:
            state.sort_keys[at], state.pending[at] = state.sort_keys[at - 1], state.pending[at - 1]
            at -= 1
        state.sort_keys[at], state.pending[at] = key, request


@inlined
def _choose_vehicles(data: Data, routes: Routes, state: State, request: int, barred: int) -> int:
    """Fill `state.candidates`, the likeliest first, since a cheap find prunes the others."""
    counters, count = state.counters[0], 0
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
    # One idle vehicle stands for all the idle ones of its kind.
    mark = data.vehicles + data.kind[vehicle] if size_of(routes, vehicle) == 2 else vehicle
    if state.is_candidate[mark] == state.counters[0].candidate_stamp:
        return count
    state.is_candidate[mark] = state.counters[0].candidate_stamp
    state.candidates[count] = vehicle
    return count + 1
