"""Heuristic pricing by ruin and repair on single routes, with the duals as the requests' prizes.

Labelling finds the cheapest routes, but they all share the few requests whose duals are too high.
Routes that begin as those of the LP's solution stay varied, so the duals converge in fewer rounds.
"""

import math

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, signed
from darpmip.heuristics.jit.randomness import below, shuffle, uniform
from darpmip.heuristics.lns.ruin import mark_string
from darpmip.heuristics.lns.state import (
    State,
    add_pending,
    append_kept,
    begin_iteration,
    request_of,
)
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.pricing.labels import NONE
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import insert_cheapest
from darpmip.heuristics.routing.routes import (
    Routes,
    adopt_draft,
    commit,
    draft_row,
    rollback,
    row_of,
)
from darpmip.heuristics.tables.data import Data

NEW_REQUEST_DRAWS = 8  # in each step
MAX_POSITION_OFFSET = 2  # A new request is near a stop within this many positions of the ruin.
MAX_NEIGHBOURS = 24  # It is drawn from this many of that stop's nearest neighbours.


@entry_point
def anneal_tours(
    data: Data,
    routes: Routes,
    state: State,
    tuning: Tuning,
    vehicle: int,
    tours: Ints,
    steps: int,
    temperature: float,
) -> None:
    """Replace each row of `tours` by the best tour that `steps` of simulated annealing find.

    Each row ends with NONE. A tour that the vehicle cannot drive is left as it is.
    """
    totals = routes.totals[0]
    state.candidates[0] = vehicle
    for tour in tours:
        if not _load_tour(data, routes, vehicle, tour):
            continue
        best_cost = totals.cost
        for _ in range(steps):
            limit = totals.cost - temperature * math.log(1 - uniform(state.rng))
            if not _ruin_and_repair(data, routes, state, tuning, vehicle) or totals.cost >= limit:
                rollback(routes)
                continue
            commit(routes)
            row = row_of(routes, vehicle)
            stops = routes.rows[row].size - 2
            if totals.cost < best_cost and 0 < stops < len(tour):
                best_cost = totals.cost
                tour[stops] = NONE
                for at in range(stops):
                    tour[at] = routes.visits[row, at + 1].node


@inlined
def _load_tour(data: Data, routes: Routes, vehicle: int, tour: Ints) -> bool:
    """Make the tour the vehicle's route. Return False if it is infeasible or too long to store."""
    draft = routes.visits[draft_row(routes)]
    draft[0].node = 2 * data.requests + vehicle
    size = 1
    while tour[size - 1] != NONE:
        if size + 1 == len(draft):
            return False
        draft[size].node = tour[size - 1]
        size += 1
    draft[size].node = 2 * data.requests + data.vehicles + vehicle
    if not evaluate(data, routes, vehicle, size + 1):
        return False
    adopt_draft(routes, vehicle)
    commit(routes)
    routes.totals[0].cost = routes.totals[0].committed_cost = 0.0  # Only differences matter.
    return True


@inlined
def _ruin_and_repair(
    data: Data, routes: Routes, state: State, tuning: Tuning, vehicle: int
) -> bool:
    """Remove a string of stops, and try to insert its requests and some others that are nearby.

    Return False if the route is empty, or is infeasible without the string.
    """
    counters = state.counters[0]
    rng = state.rng
    row = row_of(routes, vehicle)
    visits = routes.visits[row]
    size = routes.rows[row].size
    if size == 2:
        return False
    begin_iteration(state)
    position = 1 + below(rng, size - 2)
    mark_string(data, state, tuning, visits, size, position)
    kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
    if not evaluate(data, routes, vehicle, kept):
        return False

    for at in range(1, size - 1):  # This keeps the route's own requests from being added as new.
        state.is_pending[visits[at].node] = counters.stamp
    for _ in range(NEW_REQUEST_DRAWS):
        offset = below(rng, 2 * MAX_POSITION_OFFSET + 1) - MAX_POSITION_OFFSET
        centre = visits[min(max(position + offset, 1), size - 2)].node
        stop = state.neighbours[centre, below(rng, min(MAX_NEIGHBOURS, state.neighbours.shape[1]))]
        nearby_request = request_of(data, signed(stop))
        if data.nodes[nearby_request].prize > 0:
            add_pending(data, state, nearby_request)

    adopt_draft(routes, vehicle)
    shuffle(rng, state.pending, counters.pending)
    for request in state.pending[: counters.pending]:
        budget = data.nodes[request].prize * (1 + uniform(rng))
        insert_cheapest(data, routes, request, state.candidates, 1, budget, tuning.blink, rng)
    return True
