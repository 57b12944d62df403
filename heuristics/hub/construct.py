"""Kernels that load a solution with transfers into the search, and complete it by insertion."""

import numpy as np

from darpmip.heuristics.hub.insertion import insert_request
from darpmip.heuristics.hub.scheduling import Hub, schedule, update_filters
from darpmip.heuristics.hub.trips import adopt_trip
from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept, set_kept
from darpmip.heuristics.lns.state import State, accept, add_pending, begin_iteration, request_of
from darpmip.heuristics.routing.routes import Routes, rollback
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats

UNLIMITED_ATTEMPTS = 10**9


@entry_point
def load(data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, ends: Ints) -> None:
    """Make the given tours the solution. That of vehicle k is `stops[ends[k] : ends[k + 1]]`.

    Requests with only one stop in the tours are left out. If the others are not feasible together,
    each in turn is kept if it is feasible with those kept before it.
    """
    begin_iteration(state)
    stop_count = hub.graph.predecessor  # This array is free until the first call of `schedule`.
    for request in range(data.requests):
        stop_count[request] = 0
    for stop in stops:
        stop_count[request_of(data, stop)] += 1
    complete = 0  # The requests with both stops are listed in `state.pending`.
    for request in range(data.requests):
        set_kept(data, state, request, stop_count[request] == 2)
        state.pending[complete] = request
        complete += stop_count[request] == 2

    if not _adopt_kept(data, routes, state, hub, stops, ends):
        for index in range(complete):
            set_kept(data, state, state.pending[index], False)
        for index in range(complete):
            set_kept(data, state, state.pending[index], True)
            if not _adopt_kept(data, routes, state, hub, stops, ends):
                set_kept(data, state, state.pending[index], False)
        _adopt_kept(data, routes, state, hub, stops, ends)
    adopt_loaded(data, routes, state)


@kernel
def _adopt_kept(
    data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, ends: Ints
) -> bool:
    """Give each vehicle the kept stops of its tour, and tell whether the result is feasible."""
    for trip in range(data.vehicles):
        size = draft_kept(data, routes, state, trip, stops[ends[trip] : ends[trip + 1]])
        if not adopt_trip(data, routes, hub, trip, size):
            return False
    return schedule(data, routes, hub) >= 0


@entry_point
def fill(
    data: Data, routes: Routes, state: State, hub: Hub, requests: Ints, costs: Floats, keep: bool
) -> None:
    """Write to `costs` what the cheapest insertion of each request adds, or infinity if none fits.

    If `keep` is true, each insertion stays in the solution. Otherwise it is undone.
    """
    totals = routes.totals[0]
    for request in requests:
        begin_insertion(data, routes, state, hub, request)
        fits = insert_request(
            data,
            routes,
            state,
            hub,
            request,
            budget=np.inf,
            max_attempts=UNLIMITED_ATTEMPTS,
            blink=0.0,
            at_random=False,
        )
        costs[request] = totals.cost - totals.committed_cost if fits else np.inf
        if keep and fits:
            accept(data, routes, state)
        else:
            rollback(routes)


@inlined
def begin_insertion(data: Data, routes: Routes, state: State, hub: Hub, request: int) -> None:
    """Begin an iteration that only inserts this request, and bring the hub's arrays up to date."""
    begin_iteration(state)
    add_pending(data, state, request)
    edges = schedule(data, routes, hub)
    update_filters(data, routes, hub, edges)
