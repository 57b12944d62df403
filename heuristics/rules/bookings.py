"""A booking is served whole or not at all, in every plan that the search accepts."""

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
def add_whole_bookings(rules: RuleTables | None, data: Data, state: State) -> None:
    """Make pending the rest of each unserved booking. It must be in play."""
    if rules is None:
        return
    index = 0
    while index < state.counters[0].pending:
        request = state.pending[index]
        if state.vehicle_of[request] == NOWHERE:
            add_pending(data, state, rules.booked_with[request])
        index += 1


@inlined
def note_inserted(rules: RuleTables | None, data: Data, state: State, request: int) -> None:
    if rules is None:
        return
    state.is_pending[request] = state.is_pending[request + data.requests] = -state.counters[0].stamp


@inlined
def drop_half_bookings(rules: RuleTables | None, data: Data, routes: Routes, state: State) -> float:
    """Remove what was booked with a pending request that found no place.

    Returns the urgency of what was removed; infinite if the routes must be rolled back.
    """
    if rules is None:
        return 0.0
    return _drop_half_bookings(rules, data, routes, state)


@kernel
def _drop_half_bookings(rules: RuleTables, data: Data, routes: Routes, state: State) -> float:
    counters, lost, dropped = state.counters[0], 0.0, 0
    for index in range(counters.pending):
        mate = rules.booked_with[state.pending[index]]
        while state.is_pending[state.pending[index]] == counters.stamp != state.is_pending[mate]:
            if state.vehicle_of[mate] == OUTSIDE_SUBPROBLEM:
                return np.inf
            if state.is_pending[mate] != -counters.stamp:
                add_pending(data, state, mate)
            state.is_pending[mate] = state.is_pending[mate + data.requests] = counters.stamp
            lost, dropped, mate = (
                lost + state.absence_penalty[mate],
                dropped + 1,
                rules.booked_with[mate],
            )
    if not dropped:
        return 0.0
    for index in range(routes.totals[0].changed):
        if not _drop_pending(data, routes, state, routes.changed[index]):
            return np.inf
    for index in range(counters.pending):
        vehicle = state.vehicle_of[state.pending[index]]
        untouched = vehicle >= 0 and not is_changed(routes, vehicle)
        if untouched and not _drop_pending(data, routes, state, vehicle):
            return np.inf
    return lost


@kernel
def _drop_pending(data: Data, routes: Routes, state: State, vehicle: int) -> bool:
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
    if kept < size:
        if not evaluate(data, routes, vehicle, kept):
            return False
        adopt_draft(routes, vehicle)
    return True
