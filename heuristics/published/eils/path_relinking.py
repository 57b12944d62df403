"""Back-and-forward path relinking (Ouasaid and Saddoune, section 3.3).

The path joins the current solution to a guiding solution from the elite set. A step gives one
request, at one end of the path, the vehicle that it has at the other end. The ends take turns.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost
from darpmip.heuristics.published.context import SearchContext, locate_all_stops, remove_from_route
from darpmip.heuristics.published.eils.archive import (
    BEST_ON_PATH,
    GUIDING_END,
    INITIAL_END,
    restore_solution,
    save_solution,
)
from darpmip.heuristics.published.eils.moves import insert_into
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import rollback


@kernel
def relink(search: SearchContext, guiding_slot: int) -> None:
    """Replace the current solution with the best one on the path to an elite one (Algorithm 4)."""
    archive = search.memory.archive
    is_reassigned = search.memory.is_reassigned
    save_solution(search, INITIAL_END)
    save_solution(search, BEST_ON_PATH)
    restore_solution(search, guiding_slot)
    save_solution(search, GUIDING_END)
    for request in range(search.data.requests):
        is_reassigned[request] = False

    moving_end, fixed_end = GUIDING_END, INITIAL_END
    while True:
        # The search's routes now hold the solution of `moving_end`.
        if archive.costs[moving_end] < archive.costs[BEST_ON_PATH]:
            save_solution(search, BEST_ON_PATH)
        moving_end, fixed_end = fixed_end, moving_end
        restore_solution(search, moving_end)

        # Try every step that is left, and take the cheapest.
        best_cost = np.inf
        best_request = NOWHERE
        differences = 0
        for request in range(search.data.requests):
            vehicle = archive.vehicle_of[fixed_end, request]
            if not is_reassigned[request] and archive.vehicle_of[moving_end, request] != vehicle:
                differences += 1
                cost = _reassign(search, request, vehicle)
                rollback(search.routes)
                if cost < best_cost:
                    best_cost = cost
                    best_request = request
        if differences <= 1 or best_request == NOWHERE:
            break
        is_reassigned[best_request] = True
        _reassign(search, best_request, archive.vehicle_of[fixed_end, best_request])
        accept(search.data, search.routes, search.state)
        save_solution(search, moving_end)
    restore_solution(search, BEST_ON_PATH)


@kernel
def _reassign(search: SearchContext, request: int, vehicle: int) -> float:
    """Move a request to a vehicle, or leave it unserved if that is `NOWHERE`.

    Return the solution's new cost, or infinity if the request does not fit.
    """
    begin_iteration(search.state)
    locate_all_stops(search.data, search.routes, search.stops)
    remove_from_route(search.data, search.routes, search.state, search.stops, request)
    if vehicle == NOWHERE or insert_into(search, request, vehicle):
        return penalised_cost(search.routes, search.state)
    return np.inf
