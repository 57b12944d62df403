"""What one search remembers between iterations, beside its routes."""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import (
    Ints,
    Records,
    inlined,
    kernel,
    record,
    signed,
    unsigned,
)
from darpmip.heuristics.jit.randomness import Rng
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, commit, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.neighbours import Neighbours
from darpmip.network.matrices import Floats

OUTSIDE_SUBPROBLEM = -2

COUNTERS = record(
    # How much of the arrays of these names is in use
    requests=np.int64,
    vehicles=np.int64,
    unserved=np.int64,
    pending=np.int64,
    focus=np.int64,  # ruins are centred on so many of `requests`
    # Counts of iterations and of insertions, which mark entries without any need to clear them
    stamp=np.int64,
    candidate_stamp=np.int64,
    required=np.int64,  # the weight to be served
    min_weight=np.int64,  # of the requests' weights
    max_weight=np.int64,
    penalty=float,  # for each unit of required weight that is unserved
    max_fixed_cost=float,  # of the fixed costs
    best_cost=float,
    best_shortfall=np.int64,
    breaks_rules=np.bool_,  # in a search that allows it; such a plan is never the best
    cost_elsewhere=float,  # of the routes that are out of play
)


class State(NamedTuple):
    counters: Records  # one record
    rng: Rng
    neighbours: Neighbours
    # What is in play: everything, or one part of a large plan
    requests: Ints
    vehicles: Ints
    # As of the last commit
    vehicle_of: Ints  # or `NOWHERE`, or `OUTSIDE_SUBPROBLEM`
    unserved: Ints
    unserved_index: Ints  # `NOWHERE` for a request that is not in the list
    absence_penalty: Floats  # by request, what leaving it out costs beyond the penalty
    # Within one iteration
    pending: Ints  # the requests to insert
    sort_keys: Floats
    ranking: Ints
    is_pending: Ints  # by node; true where it equals the iteration's stamp
    candidates: Ints  # the vehicles to try
    is_candidate: Ints
    # The best plan, as each node's successor
    best_next: Ints
    differs_from_best: Ints


def new_state(data: Data, neighbours: Neighbours, rng: Rng) -> State:
    n, m = data.requests, data.vehicles
    return State(
        counters=np.zeros(1, COUNTERS),
        rng=rng,
        neighbours=neighbours,
        requests=np.arange(n),
        vehicles=np.arange(m),
        vehicle_of=np.full(n, NOWHERE),
        unserved=np.arange(n),
        unserved_index=np.arange(n),
        absence_penalty=np.zeros(n),
        pending=np.zeros(n + 1, np.int64),
        sort_keys=np.zeros(n),
        ranking=np.zeros(n, np.int64),
        is_pending=np.zeros(len(data.nodes), np.int64),
        candidates=np.zeros(m, np.int64),
        is_candidate=np.zeros(2 * m, np.int64),
        best_next=np.zeros(len(data.nodes), np.int64),
        differs_from_best=np.ones(m, np.int64),
    )


@inlined
def request_of(data: Data, stop: int) -> int:
    return stop - data.requests * (stop >= data.requests)


@inlined
def shortfall(routes: Routes, state: State) -> int:
    totals = routes.totals[0]
    return max(0, state.counters[0].required - (totals.stops >> 1) - totals.extra_weight)


@inlined
def penalised_cost(routes: Routes, state: State) -> float:
    totals, penalty = routes.totals[0], state.counters[0].penalty
    return totals.cost + totals.fixed_share * totals.fixed + penalty * shortfall(routes, state)


@inlined
def begin_iteration(state: State) -> None:
    state.counters[0].pending = 0
    state.counters[0].stamp += 1


@inlined
def add_pending(data: Data, state: State, request: int) -> None:
    counters = state.counters[0]
    state.pending[counters.pending] = request
    counters.pending += state.is_pending[request] != counters.stamp
    state.is_pending[request] = state.is_pending[request + data.requests] = counters.stamp


@inlined
def append_kept(
    state: State, source: Records, first: int, stop: int, draft: Records, at: int
) -> int:
    """Copy the nodes of `source[first:stop]` that are not pending to `draft[at:]`.

    Returns the new size of the draft.
    """
    for position in range(first, stop):
        draft[unsigned(at)].node = node = source[unsigned(position)].node
        at += state.is_pending[node] != state.counters[0].stamp
    return at


@kernel
def accept(data: Data, routes: Routes, state: State) -> None:
    """Commit the changed routes, and keep the plan if it is the best so far."""
    counters, totals = state.counters[0], routes.totals[0]
    for index in range(counters.pending):
        state.vehicle_of[state.pending[index]] = NOWHERE
    for index in range(totals.changed):
        vehicle = routes.changed[index]
        visits = routes.visits[row_of(routes, vehicle)]
        state.differs_from_best[vehicle] = 1
        for at in range(1, size_of(routes, vehicle) - 1):
            state.vehicle_of[request_of(data, signed(visits[at].node))] = vehicle
    for index in range(counters.pending):
        _update_unserved(state, state.pending[index])
    commit(routes)

    if counters.breaks_rules:
        return
    missing, cost = shortfall(routes, state), totals.cost + totals.fixed
    cheaper = cost < counters.best_cost - 1e-9 * (1 + abs(cost))
    if missing < counters.best_shortfall or (missing == counters.best_shortfall and cheaper):
        counters.best_shortfall, counters.best_cost = missing, cost
        _keep_as_best(data, routes, state)


@inlined
def _update_unserved(state: State, request: int) -> None:
    counters, index = state.counters[0], state.unserved_index[request]
    if state.vehicle_of[request] == NOWHERE and index == NOWHERE:
        state.unserved[counters.unserved] = request
        state.unserved_index[request] = counters.unserved
        counters.unserved += 1
    elif state.vehicle_of[request] != NOWHERE and index != NOWHERE:
        counters.unserved -= 1
        state.unserved[index] = moved = state.unserved[counters.unserved]
        state.unserved_index[moved] = index
        state.unserved_index[request] = NOWHERE


@inlined
def _keep_as_best(data: Data, routes: Routes, state: State) -> None:
    for vehicle in range(data.vehicles):
        if state.differs_from_best[vehicle]:
            state.differs_from_best[vehicle] = 0
            visits = routes.visits[row_of(routes, vehicle)]
            for at in range(size_of(routes, vehicle) - 1):
                state.best_next[visits[at].node] = visits[at + 1].node
