"""The swap, chain and zero split neighbourhoods of `vns` (Parragh et al., 2010, section 3.3).

Each neighbourhood moves *sequences* between routes. A sequence is a run of successive stops, and
every request with a stop in it moves as a whole. The new routes may violate constraints.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.jit.randomness import below
from darpmip.heuristics.lns.state import State, append_kept, begin_iteration
from darpmip.heuristics.published.critical_vertex import best_positions
from darpmip.heuristics.published.eight_step import evaluate_draft, evaluate_with_stops
from darpmip.heuristics.published.selection import (
    choose_sequence,
    choose_zero_split,
    random_used_vehicle,
)
from darpmip.heuristics.published.soft_constraints import SoftConstraints
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data

MAX_SIZE = 6

# The paper's order is S1, C1, S2, C2, ..., S6, C6, Z.
NEIGHBOURHOODS = (
    *(f"{name} {size}" for size in range(1, MAX_SIZE + 1) for name in ("swap", "chain")),
    "zero split",
)
ZERO_SPLIT = len(NEIGHBOURHOODS) - 1


@kernel
def shake(
    data: Data, routes: Routes, state: State, soft: SoftConstraints, neighbourhood: int
) -> None:
    """Change the routes into a random neighbour, given an index into `NEIGHBOURHOODS`."""
    counters = state.counters[0]
    source = random_used_vehicle(data, routes, state)
    begin_iteration(state)

    if neighbourhood == ZERO_SPLIT:
        # The requests between two points where the vehicle is empty go to random other routes.
        choose_zero_split(data, routes, state, source, 1)
        _remove_pending(data, routes, state, soft, source)
        for index in range(counters.pending):
            target = _other_vehicle(data, state, source)
            _insert_pending(data, routes, state, soft, target, start=index, end=index + 1)
        return

    size = neighbourhood // 2 + 1
    _choose_random_sequence(data, routes, state, source, size)
    target = _other_vehicle(data, state, source)

    if neighbourhood % 2 == 0:
        # Swap: two routes exchange sequences of at most `size` stops.
        from_source = counters.pending
        _choose_random_sequence(data, routes, state, target, size)
        _remove_pending(data, routes, state, soft, source)
        _remove_pending(data, routes, state, soft, target)
        _insert_pending(data, routes, state, soft, target, start=0, end=from_source)
        _insert_pending(data, routes, state, soft, source, start=from_source, end=counters.pending)
        return

    # Chain: `size` sequences move, each out of the route that received the one before.
    for link in range(size):
        if link > 0:
            source = target
            target = _other_vehicle(data, state, source)
            _choose_worst_sequence(data, routes, state, soft, source, size)
        _remove_pending(data, routes, state, soft, source)
        _insert_pending(data, routes, state, soft, target, start=0, end=counters.pending)


@kernel
def _other_vehicle(data: Data, state: State, vehicle: int) -> int:
    """Return a random other vehicle, or `vehicle` itself if it is the only one."""
    return (vehicle + 1 + below(state.rng, data.vehicles - 1)) % data.vehicles


@kernel
def _choose_random_sequence(
    data: Data, routes: Routes, state: State, vehicle: int, max_length: int
) -> None:
    start = 1 + below(state.rng, size_of(routes, vehicle) - 2)
    length = 1 + below(state.rng, max_length)
    choose_sequence(data, routes, state, vehicle, start, start + length)


@kernel
def _choose_worst_sequence(
    data: Data, routes: Routes, state: State, soft: SoftConstraints, vehicle: int, max_length: int
) -> None:
    """Draw a length, and choose the sequence whose removal lowers the route's value the most.

    Afterwards, only the requests of that sequence are pending.
    """
    length = 1 + below(state.rng, max_length)
    best_value = np.inf
    best_start = 1
    for start in range(1, max(2, size_of(routes, vehicle) - length)):
        begin_iteration(state)  # empties the list of pending requests
        choose_sequence(data, routes, state, vehicle, start, start + length)
        value = _evaluate_without_pending(data, routes, state, soft, vehicle)
        if value < best_value:
            best_value = value
            best_start = start
    begin_iteration(state)
    choose_sequence(data, routes, state, vehicle, best_start, best_start + length)


@kernel
def _evaluate_without_pending(
    data: Data, routes: Routes, state: State, soft: SoftConstraints, vehicle: int
) -> float:
    """Draft a route without the pending requests, and return the value of the draft."""
    visits = routes.visits[row_of(routes, vehicle)]
    draft = routes.visits[draft_row(routes)]
    size = append_kept(state, visits, 0, size_of(routes, vehicle), draft, 0)
    return evaluate_draft(data, routes, soft, vehicle, size)


@kernel
def _remove_pending(
    data: Data, routes: Routes, state: State, soft: SoftConstraints, vehicle: int
) -> None:
    _evaluate_without_pending(data, routes, state, soft, vehicle)
    adopt_draft(routes, vehicle)


@kernel
def _insert_pending(
    data: Data,
    routes: Routes,
    state: State,
    soft: SoftConstraints,
    vehicle: int,
    start: int,
    end: int,
) -> None:
    """Insert the requests `state.pending[start:end]` into a route by their critical vertices."""
    for index in range(start, end):
        request = state.pending[index]
        value, pickup_after, dropoff_after = best_positions(data, routes, soft, vehicle, request)
        if value < np.inf:
            dropoff = request + data.requests
            evaluate_with_stops(
                data, routes, soft, vehicle, request, pickup_after, dropoff, dropoff_after, np.inf
            )
            adopt_draft(routes, vehicle)
