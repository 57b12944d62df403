"""Getting a plan with transfers into the search, and completing it."""

import numpy as np

from darpmip.heuristics.hub.insertion import insert_request
from darpmip.heuristics.hub.timetable import Hub, schedule, survey
from darpmip.heuristics.hub.trips import adopt_trip
from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept, set_kept
from darpmip.heuristics.lns.state import State, accept, add_pending, begin_iteration, request_of
from darpmip.heuristics.routing.routes import Routes, rollback
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats

ENDLESS = 10**9


@entry_point
def load(data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, ends: Ints) -> None:
    """Take the whole plan, or else each request in turn that fits with those kept before it."""
    begin_iteration(state)
    legs = hub.cause
    for request in range(data.requests):
        legs[request] = 0
    for stop in stops:
        legs[request_of(data, stop)] += 1
    whole = 0
    for request in range(data.requests):
        set_kept(data, state, request, legs[request] == 2)
        state.pending[whole] = request
        whole += legs[request] == 2

    if not _adopt_kept(data, routes, state, hub, stops, ends):
        for index in range(whole):
            set_kept(data, state, state.pending[index], False)
        for index in range(whole):
            set_kept(data, state, state.pending[index], True)
            if not _adopt_kept(data, routes, state, hub, stops, ends):
                set_kept(data, state, state.pending[index], False)
        _adopt_kept(data, routes, state, hub, stops, ends)
    adopt_loaded(data, routes, state)


@kernel
def _adopt_kept(
    data: Data, routes: Routes, state: State, hub: Hub, stops: Ints, ends: Ints
) -> bool:
    for trip in range(data.vehicles):
        size = draft_kept(data, routes, state, trip, stops[ends[trip] : ends[trip + 1]])
        if not adopt_trip(data, routes, hub, trip, size):
            return False
    return schedule(data, routes, hub) >= 0


@entry_point
def fill(
    data: Data, routes: Routes, state: State, hub: Hub, requests: Ints, losses: Floats, keep: bool
) -> None:
    """Note in `losses` what each request would add at its cheapest. If `keep`, insert it."""
    totals = routes.totals[0]
    for request in requests:
        begin_single(data, routes, state, hub, request)
        fits = insert_request(data, routes, state, hub, request, np.inf, ENDLESS, 0.0, False)
        losses[request] = totals.cost - totals.committed_cost if fits else np.inf
        if keep and fits:
            accept(data, routes, state)
        else:
            rollback(routes)


@inlined
def begin_single(data: Data, routes: Routes, state: State, hub: Hub, request: int) -> None:
    begin_iteration(state)
    add_pending(data, state, request)
    survey(data, routes, hub, schedule(data, routes, hub))
