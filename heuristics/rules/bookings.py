"""The kernels that make the search serve a booking either whole or not at all.

A booking is a group of requests, such as an outward ride and its return. A repair tries to insert
all requests of a booking. If one of them fits nowhere, the others are removed again. The exception
is a request of weight 0: it may be outsourced, so its booking counts as whole without it.

`State.is_pending` holds the iteration's stamp for a request that awaits insertion. These kernels
overwrite that with the negated stamp once the request has been inserted.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.lns.state import OUTSIDE_SUBPROBLEM, State, add_pending, append_kept
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import (
    Routes,
    adopt_draft,
    draft_row,
    is_changed,
    row_of,
    size_of,
)
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data


@inlined
def has_weight(rules: RuleTables | None, request: int) -> bool:
    """Tell whether a request counts towards what must be served, and so cannot be outsourced."""
    if rules is None:
        return True
    return rules.extra_weight[request] >= 0  # The extra weight is the weight less one.


@inlined
def add_whole_bookings(rules: RuleTables | None, data: Data, state: State) -> None:
    """For each unserved pending request, make the unserved rest of its booking pending too.

    Requests of weight 0 are not added. The unserved requests of a booking must all belong to the
    same subproblem.
    """
    if rules is None:
        return
    index = 0
    while index < state.counters[0].pending:
        request = state.pending[index]
        if state.vehicle_of[request] == NOWHERE:
            other = rules.booked_with[request]
            while other != request and not has_weight(rules, other):
                other = rules.booked_with[other]
            if state.vehicle_of[other] == NOWHERE:
                add_pending(data, state, other)
        index += 1


@inlined
def note_inserted(rules: RuleTables | None, data: Data, state: State, request: int) -> None:
    """Mark a pending request as inserted in this iteration."""
    if rules is None:
        return
    state.is_pending[request] = state.is_pending[request + data.requests] = -state.counters[0].stamp


@inlined
def drop_half_bookings(rules: RuleTables | None, data: Data, routes: Routes, state: State) -> float:
    """Remove the requests that are booked with a pending request that could not be inserted.

    Return the sum of their absence penalties, or infinity if the routes must be rolled back.
    """
    if rules is None:
        return 0.0
    return _drop_half_bookings(rules, data, routes, state)


@kernel
def _drop_half_bookings(rules: RuleTables, data: Data, routes: Routes, state: State) -> float:
    counters = state.counters[0]
    penalties = 0.0
    dropped = 0
    for index in range(counters.pending):
        request = state.pending[index]
        if state.is_pending[request] != counters.stamp or not has_weight(rules, request):
            continue
        # This request was not inserted. Go round its booking and make the others pending, up to
        # the next request with a weight that was not inserted either, which goes on from there.
        other = rules.booked_with[request]
        while state.is_pending[other] != counters.stamp or not has_weight(rules, other):
            if state.vehicle_of[other] == OUTSIDE_SUBPROBLEM:
                return np.inf
            if state.is_pending[other] != -counters.stamp:
                add_pending(data, state, other)
            state.is_pending[other] = state.is_pending[other + data.requests] = counters.stamp
            penalties += state.absence_penalty[other]
            dropped += 1
            other = rules.booked_with[other]
    if not dropped:
        return 0.0
    # `vehicle_of` is out of date for the routes that this iteration changed, so scan all of those.
    for index in range(routes.totals[0].changed):
        if not drop_pending(data, routes, state, routes.changed[index]):
            return np.inf
    for index in range(counters.pending):
        vehicle = state.vehicle_of[state.pending[index]]
        unchanged = vehicle >= 0 and not is_changed(routes, vehicle)
        if unchanged and not drop_pending(data, routes, state, vehicle):
            return np.inf
    return penalties


@kernel
def drop_pending(data: Data, routes: Routes, state: State, vehicle: int) -> bool:
    """Remove the pending requests from a route, and tell whether it is still feasible."""
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
    if kept < size:
        if not evaluate(data, routes, vehicle, kept):
            return False
        adopt_draft(routes, vehicle)
    return True
