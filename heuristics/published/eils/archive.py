"""The copies of whole solutions that `eils` keeps, each in a numbered slot."""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, kernel, signed
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept
from darpmip.heuristics.lns.state import begin_iteration, penalised_cost
from darpmip.heuristics.published.context import SearchContext
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import adopt_draft, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats

CURRENT = 0  # the solution to return to if an iteration's result is rejected
INITIAL_END = 1  # the end of the relinking path that starts as the initial solution
GUIDING_END = 2  # the end that starts as the guiding solution
BEST_ON_PATH = 3
FIRST_ELITE = 4  # The elite set takes all slots from here on.


@passed_by_reference
class Archive(NamedTuple):
    """An Archive holds solutions. The first index of each array is the slot."""

    costs: Floats  # infinite for an empty slot
    stops: Ints  # the tours, end to end
    offsets: Ints  # The tour of vehicle v lies between the offsets v and v + 1.
    vehicle_of: Ints  # by request; `NOWHERE` for an unserved one


def new_archive(data: Data, elite_size: int) -> Archive:
    slots = FIRST_ELITE + elite_size
    return Archive(
        costs=np.full(slots, np.inf),
        stops=np.zeros((slots, 2 * data.requests), np.int64),
        offsets=np.zeros((slots, data.vehicles + 1), np.int64),
        vehicle_of=np.zeros((slots, data.requests), np.int64),
    )


@kernel
def save_solution(search: SearchContext, slot: int) -> None:
    """Copy the search's routes, which must have no uncommitted changes, into a slot."""
    routes = search.routes
    archive = search.memory.archive
    archive.costs[slot] = penalised_cost(routes, search.state)
    for request in range(search.data.requests):
        archive.vehicle_of[slot, request] = search.state.vehicle_of[request]
    count = 0
    for vehicle in range(search.data.vehicles):
        visits = routes.visits[row_of(routes, vehicle)]
        for position in range(1, size_of(routes, vehicle) - 1):
            archive.stops[slot, count] = signed(visits[position].node)
            count += 1
        archive.offsets[slot, vehicle + 1] = count


@kernel
def restore_solution(search: SearchContext, slot: int) -> None:
    """Replace the search's routes with the solution in a slot."""
    data, routes, state = search.data, search.routes, search.state
    archive = search.memory.archive
    begin_iteration(state)
    for vehicle in range(data.vehicles):
        start, end = archive.offsets[slot, vehicle], archive.offsets[slot, vehicle + 1]
        size = draft_kept(data, routes, state, vehicle, archive.stops[slot, start:end])
        evaluate(data, routes, vehicle, size)
        adopt_draft(routes, vehicle)
    adopt_loaded(data, routes, state)
