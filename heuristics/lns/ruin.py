"""The removal of short strings of consecutive stops from routes that pass near one another.

This follows the adjacent string removal of Christiaens and Vanden Berghe (2020). Removing a stop
removes its whole request, which becomes pending (see `state`). The *centre* of a ruin is the stop
around which it takes place.
"""

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import (
    OUTSIDE_SUBPROBLEM,
    State,
    add_pending,
    append_kept,
    request_of,
)
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import (
    Routes,
    adopt_draft,
    draft_row,
    is_changed,
    position_of,
    row_of,
    size_of,
)
from darpmip.heuristics.tables.data import Data


@inlined
def choose_centre(data: Data, state: State, tuning: Tuning) -> int:
    """Return a random stop for the ruin to be centred on."""
    counters = state.counters[0]
    rng = state.rng
    request = state.requests[below(rng, counters.focus)]
    if counters.unserved and uniform(rng) < tuning.centre_on_unserved:
        request = state.unserved[below(rng, counters.unserved)]
    elif counters.unserved and uniform(rng) < tuning.centre_near_unserved:
        stop = state.unserved[below(rng, counters.unserved)] + data.requests * below(rng, 2)
        neighbour = signed(state.neighbours[stop, below(rng, state.neighbours.shape[1])])
        if state.vehicle_of[request_of(data, neighbour)] != OUTSIDE_SUBPROBLEM:
            return neighbour
    return request + data.requests * below(rng, 2)


@kernel
def add_unserved(data: Data, state: State, tuning: Tuning, centre: int) -> None:
    """Make some unserved requests pending: a few near `centre`, and a few at random."""
    counters = state.counters[0]
    nearby = 0
    for neighbour in state.neighbours[centre]:
        request = request_of(data, signed(neighbour))
        if state.vehicle_of[request] == NOWHERE:
            if neighbour == centre or uniform(state.rng) >= tuning.skip_neighbour:
                add_pending(data, state, request)
            nearby += 1
            if nearby >= tuning.nearby_unserved:
                break
    for _ in range(min(counters.unserved, int(tuning.random_unserved))):
        add_pending(data, state, state.unserved[below(state.rng, counters.unserved)])


@kernel
def remove_strings(data: Data, routes: Routes, state: State, tuning: Tuning, centre: int) -> bool:
    """Remove one string each from a few of the routes that come closest to `centre`.

    Return False if a route became infeasible, in which case the routes must be rolled back. That
    can happen without the triangle inequality, where a route may depend on a removed stop.
    """
    strings = 1 + int(uniform(state.rng) * tuning.max_routes)
    for neighbour in state.neighbours[centre]:
        stop = signed(neighbour)
        vehicle = state.vehicle_of[request_of(data, stop)]
        if vehicle < 0 or is_changed(routes, vehicle):
            continue
        if routes.totals[0].changed and uniform(state.rng) < tuning.skip_neighbour:
            continue
        visits = routes.visits[row_of(routes, vehicle)]
        size = size_of(routes, vehicle)
        mark_string(data, state, tuning, visits, size, position_of(visits, stop))
        kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
        if not evaluate(data, routes, vehicle, kept):
            return False
        adopt_draft(routes, vehicle)
        if routes.totals[0].changed == strings:
            break
    return True


@inlined
def mark_string(
    data: Data, state: State, tuning: Tuning, visits: Records, size: int, position: int
) -> None:
    """Make pending the requests of a random string around `position`, and leave the route as it is.

    Each stop other than the one at `position` is spared with the probability `tuning.keep_stop`.
    """
    length = 1 + int(uniform(state.rng) * min(tuning.max_string, size - 2))
    lowest = max(1, position - length + 1)
    highest = min(position, size - 1 - length)
    first = lowest + below(state.rng, highest - lowest + 1)
    for at in range(first, first + length):
        if at == position or uniform(state.rng) >= tuning.keep_stop:
            add_pending(data, state, request_of(data, signed(visits[at].node)))
