"""The four removals and three insertions of `eils` (Ouasaid and Saddoune, section 3.4).

A removal chooses requests by making them pending, and the caller takes them out of their routes.
An insertion inserts pending requests, and ignores its second argument. To add an operator, write
it here and list it in `REMOVALS` or `INSERTIONS`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import shuffle, uniform
from darpmip.heuristics.lns.state import add_pending, shortfall
from darpmip.heuristics.published import selection
from darpmip.heuristics.published.context import SearchContext
from darpmip.heuristics.published.eils.moves import insert_into
from darpmip.heuristics.published.regret_insertion import (
    GREEDY,
    apply_feasible_insertion,
    find_feasible_insertion,
    for_each_unserved,
    regret_insertion,
)
from darpmip.heuristics.published.selection import ANY_SCORE, LOWEST_SCORE
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of, size_of

MAX_WINDOW_GAP = 1e9  # keeps the compatibility measure finite when a window is open


@kernel
def route_removal(search: SearchContext, count: int) -> None:
    """Choose all requests of the used route that has the fewest, whatever `count` is."""
    data, routes, state = search.data, search.routes, search.state
    smallest = selection.random_used_vehicle(data, routes, state)
    for vehicle in range(data.vehicles):
        if 2 < size_of(routes, vehicle) < size_of(routes, smallest):
            smallest = vehicle
    selection.choose_sequence(data, routes, state, smallest, 1, size_of(routes, smallest))


@kernel
def random_removal(search: SearchContext, count: int) -> None:
    selection.choose_by_score(search.data, search.state, search.stops, count, ANY_SCORE)


@kernel
def greedy_removal(search: SearchContext, count: int) -> None:
    """Remove the request that saves the most distance, `count` times (equation 19)."""
    selection.remove_worst(
        search.data, search.routes, search.state, search.stops, count, LOWEST_SCORE
    )


@kernel
def related_removal(search: SearchContext, count: int) -> None:
    """Choose a random request, and the requests that are nearest to it in space and time."""
    data, state, stops = search.data, search.state, search.stops
    run = search.memory.run[0]
    first = selection.draw_request(data, state, stops, ANY_SCORE)
    if first != NOWHERE:
        add_pending(data, state, first)
        selection.score_by_relatedness(data, stops, first, run.distance_weight, run.time_weight)
        selection.choose_by_score(data, state, stops, count - 1, LOWEST_SCORE)


_insert_by_regret = regret_insertion(
    for_each_unserved(find_feasible_insertion), apply_feasible_insertion
)


@kernel
def best_insertion(search: SearchContext, _: int) -> None:
    """Make the cheapest of all insertions, again and again."""
    _insert_by_regret(search, GREEDY)


@kernel
def random_insertion(search: SearchContext, _: int) -> None:
    """Insert each request into a random route that can take it."""
    _insert_into_first_fitting_route(search, by_compatibility=False)


@kernel
def compatibility_insertion(search: SearchContext, _: int) -> None:
    """Insert each request into the most compatible route that can take it."""
    _insert_into_first_fitting_route(search, by_compatibility=True)


@kernel
def _insert_into_first_fitting_route(search: SearchContext, by_compatibility: bool) -> None:
    """Insert the pending requests in random order, until enough requests are served.

    Each request tries the routes in the order of their compatibility with it, or in random order.
    """
    state = search.state
    vehicles = search.data.vehicles
    keys = search.memory.vehicle_keys
    shuffle(state.rng, state.pending, state.counters[0].pending)
    for index in range(state.counters[0].pending):
        if not shortfall(search.routes, state):
            return
        request = state.pending[index]
        for vehicle in range(vehicles):
            if by_compatibility:
                keys[vehicle] = _compatibility_measure(search, request, vehicle)
            else:
                keys[vehicle] = uniform(state.rng)
        for _ in range(vehicles):
            lowest = 0
            for vehicle in range(vehicles):
                if keys[vehicle] < keys[lowest]:
                    lowest = vehicle
            keys[lowest] = np.inf
            if insert_into(search, request, lowest):
                break


@kernel
def _compatibility_measure(search: SearchContext, request: int, vehicle: int) -> float:
    """Return how far a request's windows are from those of a route's stops (equation 21).

    The sum is divided by the route's number of stops. A lower measure means more compatible.
    """
    data = search.data
    visits = search.routes.visits[row_of(search.routes, vehicle)]
    size = size_of(search.routes, vehicle)
    total = 0.0
    for position in range(1, size - 1):
        route_stop = signed(visits[position].node)
        for new_stop in (request, request + data.requests):
            new, old = data.nodes[new_stop], data.nodes[route_stop]
            time = data.time[new_stop, route_stop]
            gap = max(abs(new.latest - old.earliest - time), abs(old.latest - new.earliest - time))
            total += min(gap, MAX_WINDOW_GAP)
    return total / max(size - 2, 1)


# The keys are the names in `result.operators`.
REMOVALS = {
    "route removal": route_removal,
    "random removal": random_removal,
    "greedy removal": greedy_removal,
    "related removal": related_removal,
}
INSERTIONS = {
    "best insertion": best_insertion,
    "random insertion": random_insertion,
    "compatibility insertion": compatibility_insertion,
}
