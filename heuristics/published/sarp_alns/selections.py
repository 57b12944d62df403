"""The selection operators R1 to R10 of `sarp-alns` (Li et al., section 4.5).

A selection chooses about `count` requests (the paper's u) by making them pending. It leaves them in
their routes, for a perturbation to move. To add a selection, write it here and list it in
`SELECTIONS`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import add_pending
from darpmip.heuristics.published import selection
from darpmip.heuristics.published.context import SearchContext
from darpmip.heuristics.published.selection import LOWEST_SCORE
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of, size_of

# R4 and R5 skip a request whose removals in this segment exceed this over the number of requests.
FORBIDDEN_THRESHOLD = 150
SEQUENCE_STOPS_PER_REQUEST = 0.75  # of R6


@kernel
def _forbid_often_removed(search: SearchContext) -> None:
    max_removals = FORBIDDEN_THRESHOLD / search.data.requests
    for request in range(search.data.requests):
        if search.memory.requests[request].recent_removals > max_removals:
            search.stops[request].score = np.inf


@kernel
def _package_first_shaw(search: SearchContext, count: int, close: bool, forbid: bool) -> None:
    """Choose a random request, and then each time the closest to a random chosen one.

    Unless `close` is set, the farthest is chosen instead. A factor on the passengers' scores lets
    parcels go first (equations 6 and 7). With `forbid`, often removed requests are skipped.
    """
    data, state, stops, parameters = search.data, search.state, search.stops, search.parameters
    sign = 1.0 if close else -1.0
    passenger_factor = parameters.close_factor if close else parameters.loose_factor
    selection.score_randomly(data, state, stops)
    for _ in range(count):
        if forbid:
            _forbid_often_removed(search)
        chosen = selection.draw_request(data, state, stops, LOWEST_SCORE)
        if chosen == NOWHERE:
            return
        add_pending(data, state, chosen)
        other = state.pending[below(state.rng, state.counters[0].pending)]
        selection.score_by_relatedness(data, stops, other, sign, sign * parameters.shaw_time)
        for request in range(data.requests):
            if search.memory.requests[request].is_passenger:
                stops[request].score *= passenger_factor


@kernel
def random(search: SearchContext, count: int) -> None:
    """Choose random requests (R1)."""
    selection.score_randomly(search.data, search.state, search.stops)
    selection.choose_by_score(search.data, search.state, search.stops, count, LOWEST_SCORE)


@kernel
def close_package_first_shaw(search: SearchContext, count: int) -> None:
    """Choose requests that are close to each other in space and time (R2)."""
    _package_first_shaw(search, count, close=True, forbid=False)


@kernel
def loose_package_first_shaw(search: SearchContext, count: int) -> None:
    """Choose requests that are far from each other in space and time (R3)."""
    _package_first_shaw(search, count, close=False, forbid=False)


@kernel
def forbidden_random(search: SearchContext, count: int) -> None:
    """Apply R1 to the requests that were not removed often in this segment (R4)."""
    selection.score_randomly(search.data, search.state, search.stops)
    _forbid_often_removed(search)
    selection.choose_by_score(search.data, search.state, search.stops, count, LOWEST_SCORE)


@kernel
def forbidden_shaw(search: SearchContext, count: int) -> None:
    """Apply R3 to the requests that were not removed often in this segment (R5)."""
    _package_first_shaw(search, count, close=False, forbid=True)


@kernel
def sequence(search: SearchContext, count: int) -> None:
    """Choose the requests of successive stops, with all routes laid end to end (R6)."""
    data, routes, state = search.data, search.routes, search.state
    length = max(1, int(SEQUENCE_STOPS_PER_REQUEST * count))
    start = 1 + below(state.rng, max(1, routes.totals[0].stops - length + 1))
    for vehicle in range(data.vehicles):
        selection.choose_sequence(data, routes, state, vehicle, start, start + length)
        start -= size_of(routes, vehicle) - 2  # Positions now count from the next route's start.


@kernel
def two_sequences(search: SearchContext, count: int) -> None:
    """Twice, choose the requests of `count` successive stops of a random route (R7)."""
    data, routes, state = search.data, search.routes, search.state
    for _ in range(2):
        vehicle = selection.random_used_vehicle(data, routes, state)
        start = 1 + below(state.rng, max(1, size_of(routes, vehicle) - 1 - count))
        selection.choose_sequence(data, routes, state, vehicle, start, start + count)


@kernel
def historical(search: SearchContext, count: int) -> None:
    """Choose the requests whose four arcs exceed their least length so far by the most (R8)."""
    data, routes, stops = search.data, search.routes, search.stops
    for request in range(data.requests):
        pickup, dropoff = stops[request], stops[request + data.requests]
        if pickup.vehicle == NOWHERE:
            continue
        visits = routes.visits[row_of(routes, pickup.vehicle)]
        length = visits[pickup.position - 1].length + visits[pickup.position].length
        length += visits[dropoff.position - 1].length
        length += visits[dropoff.position].length
        history = search.memory.requests[request]
        history.min_arc_length = min(history.min_arc_length, length)
        pickup.score = history.min_arc_length - length
    selection.choose_by_score(data, search.state, stops, count, LOWEST_SCORE)


@kernel
def tabu_based(search: SearchContext, count: int) -> None:
    """Choose the requests that were removed least often, and break ties at random (R9)."""
    for request in range(search.data.requests):
        removals = search.memory.requests[request].removals
        search.stops[request].score = removals + uniform(search.state.rng)
    selection.choose_by_score(search.data, search.state, search.stops, count, LOWEST_SCORE)


@kernel
def one_route(search: SearchContext, count: int) -> None:
    """Choose all requests of a random route, whatever `count` is (R10)."""
    data, routes, state = search.data, search.routes, search.state
    vehicle = selection.random_used_vehicle(data, routes, state)
    selection.choose_sequence(data, routes, state, vehicle, 1, size_of(routes, vehicle))


# The keys are the names in `result.operators`.
SELECTIONS = {
    "random": random,
    "close shaw": close_package_first_shaw,
    "loose shaw": loose_package_first_shaw,
    "forbidden random": forbidden_random,
    "forbidden shaw": forbidden_shaw,
    "sequence": sequence,
    "two sequences": two_sequences,
    "historical": historical,
    "least removed": tabu_based,
    "one route": one_route,
}
