"""What one worker's search remembers beside its routes, and the kernels that keep it up to date.

- The *subproblem* is the requests and vehicles that the search may change: the whole instance, or
  one part of a large one.
- Each request has a *weight*, which is 1 unless it has a priority, and 0 if it may be outsourced.
  The *shortfall* is the weight that must still be served before the solution is *complete*.
- A request is *pending* if the current iteration has removed it, or has picked it from the unserved
  ones, and will try to insert it.
- A *stamp* is a counter that marks the entries of an array. An entry counts as set if it equals the
  stamp, so raising the stamp clears the whole array at once.
"""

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
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, commit, row_of, size_of
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.neighbours import Neighbours
from darpmip.network.matrices import Floats

OUTSIDE_SUBPROBLEM = -2  # in place of a vehicle, for a request that the search may not touch
MIN_IMPROVEMENT = 1e-9  # relative; a smaller fall in cost is taken for a rounding error

COUNTERS = record(
    # The number of entries in use in the `State` array of the same name
    requests=np.int64,
    vehicles=np.int64,
    unserved=np.int64,
    pending=np.int64,
    focus=np.int64,  # A ruin is centred on one of `State.requests[:focus]`.
    stamp=np.int64,  # for `is_pending`; raised in each iteration
    candidate_stamp=np.int64,  # for `is_candidate`; raised for each insertion
    required=np.int64,  # the weight that the subproblem must serve
    min_weight=np.int64,  # the smallest and the largest positive weight of a request
    max_weight=np.int64,
    penalty=float,  # the cost of each unit of shortfall
    max_fixed_cost=float,  # the largest fixed cost of a vehicle
    max_outsourcing_cost=float,  # Penalties grow by it, so that they outweigh any prize.
    best_cost=float,  # The best solution has the least shortfall, and then the least cost.
    best_shortfall=np.int64,
    is_infeasible=np.bool_,  # Set by searches that relax constraints, to bar a new best.
    cost_elsewhere=float,  # the cost of the routes outside the subproblem
)


@passed_by_reference
class State(NamedTuple):
    """The arrays of one worker's search, apart from its routes."""

    counters: Records  # a single `COUNTERS` record
    rng: Rng
    neighbours: Neighbours
    # The subproblem
    requests: Ints
    vehicles: Ints
    # The solution as of the last commit
    vehicle_of: Ints  # by request, its vehicle, or `NOWHERE`, or `OUTSIDE_SUBPROBLEM`
    unserved: Ints  # the unserved requests of the subproblem
    unserved_index: Ints  # by request, its index in `unserved`, or `NOWHERE`
    absence_penalty: Floats  # by request, an extra cost of being unserved; see `fleet_minimisation`
    # Within one iteration
    pending: Ints  # the requests to insert
    sort_keys: Floats  # scratch space for sorting
    ranking: Ints  # scratch space for the operators of other searches
    is_pending: Ints  # by node; set where it equals `stamp`
    candidates: Ints  # the vehicles to try for one insertion
    is_candidate: Ints  # by vehicle, and then by kind for idle vehicles; see `candidate_stamp`
    # The best solution
    best_next: Ints  # by node, its successor
    differs_from_best: Ints  # by vehicle, 1 if its route may have changed since then


def new_state(data: Data, neighbours: Neighbours, rng: Rng) -> State:
    """Return a state in which every request is unserved."""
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
    """Return the request of a pickup or a drop-off."""
    return stop - data.requests * (stop >= data.requests)


@inlined
def shortfall(routes: Routes, state: State) -> int:
    """Return the required weight that the routes do not serve, counting uncommitted changes."""
    totals = routes.totals[0]
    return max(0, state.counters[0].required - (totals.stops >> 1) - totals.extra_weight)


@inlined
def penalised_cost(routes: Routes, state: State) -> float:
    """Return the annealing's objective: the weighted costs plus the penalty for the shortfall."""
    totals = routes.totals[0]
    penalty = state.counters[0].penalty
    return totals.cost + totals.fixed_share * totals.fixed + penalty * shortfall(routes, state)


@inlined
def begin_iteration(state: State) -> None:
    """Clear the pending requests."""
    state.counters[0].pending = 0
    state.counters[0].stamp += 1


@inlined
def add_pending(data: Data, state: State, request: int) -> None:
    """Make `request` pending, unless it already is. Its stops stay in their route for now."""
    counters = state.counters[0]
    state.pending[counters.pending] = request
    counters.pending += state.is_pending[request] != counters.stamp
    state.is_pending[request] = state.is_pending[request + data.requests] = counters.stamp


@inlined
def append_kept(
    state: State, source: Records, first: int, stop: int, draft: Records, at: int
) -> int:
    """Copy the nodes of `source[first:stop]` that are not pending to `draft[at:]`.

    Return the new size of the draft.
    """
    for position in range(first, stop):
        draft[unsigned(at)].node = node = source[unsigned(position)].node
        at += state.is_pending[node] != state.counters[0].stamp
    return at


@kernel
def accept(data: Data, routes: Routes, state: State) -> None:
    """Commit the changed routes, and record the solution if it is the best so far."""
    counters = state.counters[0]
    totals = routes.totals[0]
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

    if counters.is_infeasible:
        return
    missing = shortfall(routes, state)
    cost = totals.cost + totals.fixed
    cheaper = cost < counters.best_cost - MIN_IMPROVEMENT * (1 + abs(cost))
    if missing < counters.best_shortfall or (missing == counters.best_shortfall and cheaper):
        counters.best_shortfall = missing
        counters.best_cost = cost
        _keep_as_best(data, routes, state)


@inlined
def _update_unserved(state: State, request: int) -> None:
    """Add `request` to the list of unserved requests, or remove it, to agree with `vehicle_of`."""
    counters = state.counters[0]
    index = state.unserved_index[request]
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
    """Copy the routes that differ from the best solution into `best_next`."""
    for vehicle in range(data.vehicles):
        if state.differs_from_best[vehicle]:
            state.differs_from_best[vehicle] = 0
            visits = routes.visits[row_of(routes, vehicle)]
            for at in range(size_of(routes, vehicle) - 1):
                state.best_next[visits[at].node] = visits[at + 1].node
    _keep_releases_as_best(data.rules, data)


@inlined
def _keep_releases_as_best(rules: RuleTables | None, data: Data) -> None:
    if rules is None:
        return
    for request in range(len(rules.linked)):
        rules.linked[request].best_release = data.nodes[request].earliest
