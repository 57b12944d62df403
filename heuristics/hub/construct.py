"""Kernels that load a solution with transfers into the search, and complete it by insertion.

A *trip* is a vehicle's round from the hub, where riders change vehicles, back to it. Each vehicle
makes one, which has the vehicle's number. A *tour* is a bare list of stops from which a trip is
loaded. The argument `routes` stores the trips, and `hub` has the arrays that schedule them.
"""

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
def load(data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, offsets: Ints) -> None:
    """Load the solution in which vehicle k has the tour `stops[offsets[k] : offsets[k + 1]]`.

    A request is a *candidate* if both its stops are in the tours. If the candidates are feasible
    together, all are kept. Otherwise each in turn is kept if it fits with those kept before it.
    """
    begin_iteration(state)
    stop_count = hub.graph.predecessor  # This array is free until the first call of `schedule`.
    for request in range(data.requests):
        stop_count[request] = 0
    for stop in stops:
        stop_count[request_of(data, stop)] += 1
    # List the candidates in `state.pending`. Every request is written to the next free entry, but
    # only a candidate raises the count. Any other request is thus overwritten, or never read.
    candidate_count = 0
    for request in range(data.requests):
        set_kept(data, state, request, stop_count[request] == 2)
        state.pending[candidate_count] = request
        candidate_count += stop_count[request] == 2

    if not _adopt_kept(data, routes, state, hub, stops, offsets):
        for index in range(candidate_count):
            set_kept(data, state, state.pending[index], False)
        for index in range(candidate_count):
            set_kept(data, state, state.pending[index], True)
            if not _adopt_kept(data, routes, state, hub, stops, offsets):
                set_kept(data, state, state.pending[index], False)
        # The last attempt may have failed, and left its request in the trips.
        _adopt_kept(data, routes, state, hub, stops, offsets)
    adopt_loaded(data, routes, state)


@kernel
def _adopt_kept(
    data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, offsets: Ints
) -> bool:
    """Give each vehicle the kept stops of its tour, and tell whether the result is feasible."""
    for trip in range(data.vehicles):
        size = draft_kept(data, routes, state, trip, stops[offsets[trip] : offsets[trip + 1]])
        if not adopt_trip(data, routes, hub, trip, size):
            return False
    return schedule(data, routes, hub) >= 0  # It returns -1 if there is no schedule.


@entry_point
def fill(
    data: Data, routes: Routes, state: State, hub: Hub, requests: Ints, costs: Floats, commit: bool
) -> None:
    """Insert the requests one by one, each at its cheapest feasible positions.

    The cost that each adds is written to `costs[request]`, and is infinite if it fits nowhere.
    If `commit` is false, each insertion is undone at once, so that only its cost is found.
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
        if commit and fits:
            accept(data, routes, state)
        else:
            rollback(routes)


@inlined
def begin_insertion(data: Data, routes: Routes, state: State, hub: Hub, request: int) -> None:
    """Begin an iteration that only inserts this request, and update the schedule and filters."""
    begin_iteration(state)
    add_pending(data, state, request)
    edges = schedule(data, routes, hub)
    update_filters(data, routes, hub, edges)
