"""Pricing by local search: each of some routes wanders off alone, with the duals as its prizes.

Labelling finds the cheapest routes, but they all share the same overpriced requests. Routes that
begin at those of the LP's solution stay varied, so the duals settle in far fewer rounds.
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

CANDIDATES = 8  # drawn in each step
NEARBY_STOPS = 24


@entry_point
def wander(
    data: Data,
    routes: Routes,
    state: State,
    tuning: Tuning,
    vehicle: int,
    tours: Ints,
    steps: int,
    temperature: float,
) -> None:
    """Replace each row of `tours` by the best that `steps` changes make of it."""
    totals, state.candidates[0] = routes.totals[0], vehicle
    for tour in tours:
        if not _load(data, routes, vehicle, tour):
            continue
        best = totals.cost
        for _ in range(steps):
            limit = totals.cost - temperature * math.log(1 - uniform(state.rng))
            if not _change(data, routes, state, tuning, vehicle) or totals.cost >= limit:
                rollback(routes)
                continue
            commit(routes)
            row = row_of(routes, vehicle)
            stops = routes.rows[row].size - 2
            if totals.cost < best and 0 < stops < len(tour):
                best, tour[stops] = totals.cost, NONE
                for at in range(stops):
                    tour[at] = routes.visits[row, at + 1].node


@inlined
def _load(data: Data, routes: Routes, vehicle: int, tour: Ints) -> bool:
    draft, size = routes.visits[draft_row(routes)], 1
    draft[0].node = 2 * data.requests + vehicle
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
    routes.totals[0].cost = routes.totals[0].committed_cost = 0.0  # only changes matter
    return True


@inlined
def _change(data: Data, routes: Routes, state: State, tuning: Tuning, vehicle: int) -> bool:
    """Remove a string, then offer its requests and some strangers nearby a place."""
    counters, rng, row = state.counters[0], state.rng, row_of(routes, vehicle)
    visits, size = routes.visits[row], routes.rows[row].size
    if size == 2:
        return False
    begin_iteration(state)
    position = 1 + below(rng, size - 2)
    mark_string(data, state, tuning, visits, size, position)
    kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
    if not evaluate(data, routes, vehicle, kept):
        return False
    for at in range(1, size - 1):  # so that none of the route's own is taken for a stranger
        state.is_pending[visits[at].node] = counters.stamp
    for _ in range(CANDIDATES):
        centre = visits[min(max(position + below(rng, 5) - 2, 1), size - 2)].node
        stop = state.neighbours[centre, below(rng, min(NEARBY_STOPS, state.neighbours.shape[1]))]
        if data.nodes[request_of(data, signed(stop))].prize > 0:
            add_pending(data, state, request_of(data, signed(stop)))
    adopt_draft(routes, vehicle)
    shuffle(rng, state.pending, counters.pending)
    for request in state.pending[: counters.pending]:
        budget = data.nodes[request].prize * (1 + uniform(rng))
        insert_cheapest(data, routes, request, state.candidates, 1, budget, tuning.blink, rng)
    return True
