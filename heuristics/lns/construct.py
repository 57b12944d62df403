"""Getting a plan into the search, and completing it."""

import numpy as np

from darpmip.heuristics.compiling import Ints, entry_point, inlined, kernel
from darpmip.heuristics.data import Data
from darpmip.heuristics.insertion import NOWHERE, insert_cheapest
from darpmip.heuristics.lns.state import (
    State,
    accept,
    add_pending,
    begin_iteration,
    request_of,
    shortfall,
)
from darpmip.heuristics.routes import Routes, adopt_draft, draft_row, rollback
from darpmip.heuristics.schedule import board_late, evaluate
from darpmip.problem.matrices import Floats


@entry_point
def load(data: Data, routes: Routes, state: State, stops: Ints, ends: Ints, times: Floats) -> None:
    """Give vehicle k as much of `stops[ends[k] : ends[k + 1]]` as it can drive.

    A feasible time for each node of the plan is written to `times`.
    """
    cost = 0.0
    for vehicle in range(data.vehicles):
        size = _draft_what_fits(
            data, routes, state, vehicle, stops[ends[vehicle] : ends[vehicle + 1]]
        )
        row = draft_row(routes)
        board_late(data, routes, routes.visits[row], size, True)
        for at in range(size):
            times[routes.visits[row, at].node] = routes.times[at]
        cost += routes.rows[row].cost - routes.rows[row].prize
        adopt_draft(routes, vehicle)
    routes.ledger[0].cost = cost  # without the rounding error that the running total gathers

    begin_iteration(state)
    for index in range(state.counters[0].requests):
        add_pending(data, state, state.requests[index])
    accept(data, routes, state)


@inlined
def _draft_what_fits(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft the whole tour, or else each request in turn that fits with those kept before it."""
    begin_iteration(state)
    size = _draft_kept(data, routes, state, vehicle, tour)
    if size > 0:
        return size
    for stop in tour:
        add_pending(data, state, request_of(data, stop))
    for stop in tour:
        if stop < data.requests:
            state.is_pending[stop] = state.is_pending[stop + data.requests] = 0
            if not _draft_kept(data, routes, state, vehicle, tour):
                state.is_pending[stop] = state.counters[0].stamp
                state.is_pending[stop + data.requests] = state.counters[0].stamp
    return _draft_kept(data, routes, state, vehicle, tour)


@kernel
def _draft_kept(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft the stops that are not pending. Returns the size, or 0 if that is infeasible."""
    draft, size = routes.visits[draft_row(routes)], 1
    draft[0].node = 2 * data.requests + vehicle
    for stop in tour:
        draft[size].node = stop
        size += state.is_pending[stop] != state.counters[0].stamp
    draft[size].node = 2 * data.requests + data.vehicles + vehicle
    return size + 1 if evaluate(data, routes, vehicle, size + 1) else 0


@entry_point
def fill(
    data: Data, routes: Routes, state: State, requests: Ints, losses: Floats, keep: bool
) -> None:
    """Find the cheapest place for each of `requests`, and note in `losses` what it would add.

    If `keep`, insert the request there when it is needed or pays.
    """
    counters, ledger = state.counters[0], routes.ledger[0]
    for request in requests:
        begin_iteration(state)
        add_pending(data, state, request)
        needed = shortfall(routes, state) > 0
        vehicle = insert_cheapest(
            data, routes, request, state.vehicles, counters.vehicles, np.inf, 0.0, state.rng
        )
        losses[request] = np.inf if vehicle == NOWHERE else ledger.cost - ledger.committed_cost
        if keep and vehicle != NOWHERE and (needed or losses[request] < 1e-9):
            accept(data, routes, state)
        else:
            rollback(routes)
