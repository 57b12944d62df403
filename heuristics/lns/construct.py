"""Getting a plan into the search, and completing it."""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel
from darpmip.heuristics.lns.state import (
    State,
    accept,
    add_pending,
    begin_iteration,
    request_of,
    shortfall,
)
from darpmip.heuristics.routing.evaluation import board_late, evaluate
from darpmip.heuristics.routing.insertion import NOWHERE, insert_cheapest
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, rollback
from darpmip.heuristics.rules.bookings import add_whole_bookings
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats


@entry_point
def load(data: Data, routes: Routes, state: State, stops: Ints, ends: Ints, times: Floats) -> None:
    """Give vehicle k as much of `stops[ends[k] : ends[k + 1]]` as it can drive.

    A feasible time for each node of the plan is written to `times`.
    """
    for vehicle in range(data.vehicles):
        tour = stops[ends[vehicle] : ends[vehicle + 1]]
        size, row = _draft_what_fits(data, routes, state, vehicle, tour), draft_row(routes)
        board_late(data, routes, routes.visits[row], size, True)
        for at in range(size):
            times[routes.visits[row, at].node] = routes.times[at]
        adopt_draft(routes, vehicle)
    adopt_loaded(data, routes, state)


@inlined
def adopt_loaded(data: Data, routes: Routes, state: State) -> None:
    cost = fixed = 0.0
    for vehicle in range(data.vehicles):
        row = routes.rows[routes.fleet[vehicle].row]
        cost += row.cost - row.prize
        fixed += routes.fleet[vehicle].fixed_cost * (row.size > 2)
    # Without the rounding error that the running totals gather
    routes.totals[0].cost, routes.totals[0].fixed = cost, fixed
    begin_iteration(state)
    for index in range(state.counters[0].requests):
        add_pending(data, state, state.requests[index])
    accept(data, routes, state)


@inlined
def _draft_what_fits(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft the whole tour, or else each request in turn that fits with those kept before it."""
    begin_iteration(state)
    if not evaluate(data, routes, vehicle, draft_kept(data, routes, state, vehicle, tour)):
        for stop in tour:
            set_kept(data, state, request_of(data, stop), False)
        for stop in tour:
            if stop < data.requests:
                set_kept(data, state, stop, True)
                size = draft_kept(data, routes, state, vehicle, tour)
                set_kept(data, state, stop, evaluate(data, routes, vehicle, size))
        evaluate(data, routes, vehicle, draft_kept(data, routes, state, vehicle, tour))
    return routes.rows[draft_row(routes)].size


@inlined
def set_kept(data: Data, state: State, request: int, kept: bool) -> None:
    mark = 0 if kept else state.counters[0].stamp
    state.is_pending[request] = state.is_pending[request + data.requests] = mark


@kernel
def draft_kept(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft the stops of a tour that are kept. Returns the size."""
    draft, size = routes.visits[draft_row(routes)], 1
    draft[0].node = 2 * data.requests + vehicle
    for stop in tour:
        draft[size].node = stop
        size += state.is_pending[stop] != state.counters[0].stamp
    draft[size].node = 2 * data.requests + data.vehicles + vehicle
    return size + 1


@entry_point
def fill(
    data: Data, routes: Routes, state: State, requests: Ints, losses: Floats, keep: bool
) -> None:
    """Find the cheapest place for each of `requests`, and note in `losses` what it would add.

    If `keep`, insert the request there when it is needed or pays. A booking counts as one.
    """
    counters, totals = state.counters[0], routes.totals[0]
    for request in requests:
        if state.vehicle_of[request] >= 0:  # with another of its booking
            continue
        begin_iteration(state)
        add_pending(data, state, request)
        add_whole_bookings(data.rules, data, state)
        needed, vehicle = shortfall(routes, state) > 0, NOWHERE
        for each in state.pending[: counters.pending]:
            vehicle = insert_cheapest(
                data, routes, each, state.vehicles, counters.vehicles, np.inf, 0.0, state.rng
            )
            if vehicle == NOWHERE:
                break
        added = totals.cost - totals.committed_cost + (totals.fixed - totals.committed_fixed)
        losses[request] = np.inf if vehicle == NOWHERE else added
        if keep and vehicle != NOWHERE and (needed or losses[request] < 1e-9):
            accept(data, routes, state)
        else:
            rollback(routes)
