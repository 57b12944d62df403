"""Section 3.3: path relinking, back and forth, and the shelf of plans that it needs."""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost
from darpmip.heuristics.published.eils.moves import put
from darpmip.heuristics.published.searcher import Searcher, locate_all, take_out
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import adopt_draft, rollback, row_of, size_of

# Places on the shelf
CURRENT, ONE_END, OTHER_END, BEST_ON_PATH, ELITE = range(5)


@kernel
def shelve(s: Searcher, place: int) -> None:
    shelf, count = s.memory.shelf, 0
    shelf.costs[place] = penalised_cost(s.routes, s.state)
    for request in range(s.data.requests):
        shelf.vehicle_of[place, request] = s.state.vehicle_of[request]
    for vehicle in range(s.data.vehicles):
        for at in range(1, size_of(s.routes, vehicle) - 1):
            shelf.stops[place, count] = signed(s.routes.visits[row_of(s.routes, vehicle), at].node)
            count += 1
        shelf.ends[place, vehicle + 1] = count


@kernel
def fetch(s: Searcher, place: int) -> None:
    data, routes, shelf = s.data, s.routes, s.memory.shelf
    begin_iteration(s.state)
    for vehicle in range(data.vehicles):
        tour = shelf.stops[place, shelf.ends[place, vehicle] : shelf.ends[place, vehicle + 1]]
        evaluate(data, routes, vehicle, draft_kept(data, routes, s.state, vehicle, tour))
        adopt_draft(routes, vehicle)
    adopt_loaded(data, routes, s.state)


@kernel
def relink(s: Searcher, guide: int) -> None:
    """Algorithm 4: walk from both ends towards each other, and stay at the best plan seen."""
    shelf, tried = s.memory.shelf, s.memory.tried
    shelve(s, ONE_END)
    shelve(s, BEST_ON_PATH)
    fetch(s, guide)
    shelve(s, OTHER_END)
    for request in range(s.data.requests):
        tried[request] = False
    here, there = OTHER_END, ONE_END
    while True:
        if shelf.costs[here] < shelf.costs[BEST_ON_PATH]:
            shelve(s, BEST_ON_PATH)
        here, there = there, here
        fetch(s, here)
        best, chosen, differing = np.inf, NOWHERE, 0
        for request in range(s.data.requests):
            if (
                not tried[request]
                and shelf.vehicle_of[here, request] != shelf.vehicle_of[there, request]
            ):
                differing += 1
                cost = _step(s, request, shelf.vehicle_of[there, request])
                rollback(s.routes)
                if cost < best:
                    best, chosen = cost, request
        if differing <= 1 or chosen == NOWHERE:
            break
        tried[chosen] = True
        _step(s, chosen, shelf.vehicle_of[there, chosen])
        accept(s.data, s.routes, s.state)
        shelve(s, here)
    fetch(s, BEST_ON_PATH)


@kernel
def _step(s: Searcher, request: int, vehicle: int) -> float:
    """Give a request the vehicle that it has in the other plan, or none."""
    begin_iteration(s.state)
    locate_all(s.data, s.routes, s.stops)
    take_out(s.data, s.routes, s.state, s.stops, request)
    return (
        penalised_cost(s.routes, s.state)
        if vehicle == NOWHERE or put(s, request, vehicle)
        else np.inf
    )
