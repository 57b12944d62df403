"""Removal of short strings of stops from routes that pass near one another.

A ruin returns False if a route became infeasible, and the routes must then be rolled back.
Without the triangle inequality, a route may depend on the very stops that were removed.
"""

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import State, add_pending, append_kept, request_of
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
    """A random stop for the ruin to be centred on."""
    counters, rng = state.counters[0], state.rng
    request = state.requests[below(rng, counters.focus)]
    if counters.unserved and uniform(rng) < tuning.make_room:
        request = state.unserved[below(rng, counters.unserved)]
    return request + data.requests * below(rng, 2)


@kernel
def add_unserved(data: Data, state: State, tuning: Tuning, centre: int) -> None:
    """Give some unserved requests another chance: a few near `centre`, and a few at random."""
    counters, nearby = state.counters[0], 0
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
    """Remove one string each from a few of the routes that come closest to `centre`."""
    strings = 1 + int(uniform(state.rng) * tuning.most_routes)
    for neighbour in state.neighbours[centre]:
        stop = signed(neighbour)
        vehicle = state.vehicle_of[request_of(data, stop)]
        if vehicle < 0 or is_changed(routes, vehicle):
            continue
        if routes.totals[0].changed and uniform(state.rng) < tuning.skip_neighbour:
            continue
        visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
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
    length = 1 + int(uniform(state.rng) * min(tuning.longest_string, size - 2))
    lowest, highest = max(1, position - length + 1), min(position, size - 1 - length)
    first = lowest + below(state.rng, highest - lowest + 1)
    for at in range(first, first + length):
        if at == position or uniform(state.rng) >= tuning.keep_stop:
            add_pending(data, state, request_of(data, signed(visits[at].node)))
