"""The kernels that load tours into the search, and that insert unserved requests greedily."""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel
from darpmip.heuristics.links.insertion import insert_pending, settle_links
from darpmip.heuristics.lns.state import (
    State,
    accept,
    add_pending,
    begin_iteration,
    request_of,
    shortfall,
)
from darpmip.heuristics.routing.evaluation import board_late, evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, adopt_draft, draft_row, rollback
from darpmip.heuristics.rules.bookings import add_whole_bookings
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats

MAX_LOSS = 1e-9  # An optional request is inserted only if it adds less than this to the cost.


@entry_point
def load(data: Data, routes: Routes, state: State, stops: Ints, ends: Ints, times: Floats) -> None:
    """Give vehicle k the feasible part of the tour `stops[ends[k] : ends[k + 1]]`.

    A feasible time for each node of the routes is written to `times`.
    """
    for vehicle in range(data.vehicles):
        tour = stops[ends[vehicle] : ends[vehicle + 1]]
        size = _draft_what_fits(data, routes, state, vehicle, tour)
        row = draft_row(routes)
        board_late(data, routes, routes.visits[row], size, True)
        for at in range(size):
            times[routes.visits[row, at].node] = routes.times[at]
        adopt_draft(routes, vehicle)
    adopt_loaded(data, routes, state)


@inlined
def adopt_loaded(data: Data, routes: Routes, state: State) -> None:
    """Commit the routes that have just been loaded, and update the totals and the state."""
    cost = data.base_cost
    fixed = 0.0
    for vehicle in range(data.vehicles):
        row = routes.rows[routes.fleet[vehicle].row]
        cost += row.cost - row.prize
        fixed += routes.fleet[vehicle].fixed_cost * (row.size > 2)
    # Summing afresh removes the rounding errors that the running totals have gathered.
    routes.totals[0].cost, routes.totals[0].fixed = cost, fixed
    begin_iteration(state)
    for index in range(state.counters[0].requests):
        add_pending(data, state, state.requests[index])
    accept(data, routes, state)


@inlined
def _draft_what_fits(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft and evaluate the feasible part of `tour`, and return the size of the draft.

    If the whole tour is infeasible, each request in turn is kept if it fits with those before it.
    """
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
    """Set whether `draft_kept` copies the stops of `request`. The mark is kept in `is_pending`."""
    mark = 0 if kept else state.counters[0].stamp
    state.is_pending[request] = state.is_pending[request + data.requests] = mark


@kernel
def draft_kept(data: Data, routes: Routes, state: State, vehicle: int, tour: Ints) -> int:
    """Draft the route of `vehicle` from the kept stops of `tour`, and return the draft's size."""
    draft = routes.visits[draft_row(routes)]
    size = 1
    draft[0].node = 2 * data.requests + vehicle
    for stop in tour:
        draft[size].node = stop
        size += state.is_pending[stop] != state.counters[0].stamp
    draft[size].node = 2 * data.requests + data.vehicles + vehicle
    return size + 1


@entry_point
def insert_requests(
    data: Data, routes: Routes, state: State, requests: Ints, costs: Floats, keep: bool
) -> None:
    """Find the cheapest insertion of each of `requests`, and write its cost to `costs[request]`.

    The cost is net of the prize, and is infinite if the request fits nowhere. If `keep`, the
    insertion is made when it lowers the shortfall or is profitable. A booking is inserted whole.
    """
    counters = state.counters[0]
    totals = routes.totals[0]
    for request in requests:
        if state.vehicle_of[request] >= 0:  # It was inserted with another request of its booking.
            continue
        begin_iteration(state)
        add_pending(data, state, request)
        add_whole_bookings(data.rules, data, state)
        shortfall_before = shortfall(routes, state)
        vehicle = NOWHERE
        for booked in state.pending[: counters.pending]:
            vehicle = insert_pending(
                data.rules,
                data,
                routes,
                state,
                booked,
                state.vehicles,
                counters.vehicles,
                np.inf,
                0.0,
            )
            if vehicle == NOWHERE:
                break
        added = totals.cost - totals.committed_cost + (totals.fixed - totals.committed_fixed)
        costs[request] = np.inf if vehicle == NOWHERE else added
        needed = shortfall(routes, state) < shortfall_before
        is_kept = keep and vehicle != NOWHERE and (needed or costs[request] < MAX_LOSS)
        settle_links(data.rules, data, state, is_kept)
        if is_kept:
            accept(data, routes, state)
        else:
            rollback(routes)
