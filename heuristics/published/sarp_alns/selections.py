"""Section 4.5: the ten ways to choose requests. To add one, write it here and list it below."""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import add_pending
from darpmip.heuristics.published import selection
from darpmip.heuristics.published.searcher import Searcher
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of, size_of

FORBIDDEN_ABOVE = 150  # divided by the number of requests: removals in the current segment


@kernel
def _forbid_frequent(s: Searcher) -> None:
    for request in range(s.data.requests):
        if s.memory.requests[request].recent > FORBIDDEN_ABOVE / s.data.requests:
            s.stops[request].score = np.inf


@kernel
def _shaw(s: Searcher, count: int, sign: float, passenger_factor: float, forbid: bool) -> None:
    selection.score_randomly(s.data, s.state, s.stops)
    for _ in range(count):
        if forbid:
            _forbid_frequent(s)
        request = selection.ranked(s.data, s.state, s.stops, np.inf)
        if request == NOWHERE:
            return
        add_pending(s.data, s.state, request)
        other = s.state.pending[below(s.state.rng, s.state.counters[0].pending)]
        selection.score_by_relatedness(s.data, s.stops, other, sign, sign * s.parameters.shaw_time)
        for request in range(s.data.requests):
            if s.memory.requests[request].is_passenger:
                s.stops[request].score *= passenger_factor


@kernel
def random(s: Searcher, count: int) -> None:
    selection.score_randomly(s.data, s.state, s.stops)
    selection.choose_by_score(s.data, s.state, s.stops, count, np.inf)


@kernel
def close_shaw(s: Searcher, count: int) -> None:
    _shaw(s, count, 1.0, s.parameters.close_factor, False)


@kernel
def loose_shaw(s: Searcher, count: int) -> None:
    _shaw(s, count, -1.0, s.parameters.loose_factor, False)


@kernel
def forbidden_random(s: Searcher, count: int) -> None:
    selection.score_randomly(s.data, s.state, s.stops)
    _forbid_frequent(s)
    selection.choose_by_score(s.data, s.state, s.stops, count, np.inf)


@kernel
def forbidden_shaw(s: Searcher, count: int) -> None:
    _shaw(s, count, -1.0, s.parameters.loose_factor, True)


@kernel
def sequence(s: Searcher, count: int) -> None:
    """Successive stops of all routes laid end to end."""
    length = max(1, int(0.75 * count))
    first = 1 + below(s.state.rng, max(1, s.routes.totals[0].stops - length + 1))
    for vehicle in range(s.data.vehicles):
        selection.choose_stretch(s.data, s.routes, s.state, vehicle, first, first + length)
        first -= size_of(s.routes, vehicle) - 2


@kernel
def two_sequences(s: Searcher, count: int) -> None:
    for _ in range(2):
        vehicle = selection.busy_vehicle(s.data, s.routes, s.state)
        first = 1 + below(s.state.rng, max(1, size_of(s.routes, vehicle) - 1 - count))
        selection.choose_stretch(s.data, s.routes, s.state, vehicle, first, first + count)


@kernel
def historical(s: Searcher, count: int) -> None:
    """Requests whose four arcs are much longer than they have been."""
    for request in range(s.data.requests):
        pickup, known = s.stops[request], s.memory.requests[request]
        if pickup.vehicle != NOWHERE:
            visits = s.routes.visits[row_of(s.routes, pickup.vehicle)]
            i, j = pickup.position, s.stops[request + s.data.requests].position
            length = (
                visits[i - 1].length + visits[i].length + visits[j - 1].length + visits[j].length
            )
            known.shortest = min(known.shortest, length)
            pickup.score = known.shortest - length
    selection.choose_by_score(s.data, s.state, s.stops, count, np.inf)


@kernel
def least_removed(s: Searcher, count: int) -> None:
    for request in range(s.data.requests):
        s.stops[request].score = s.memory.requests[request].removals + uniform(s.state.rng)
    selection.choose_by_score(s.data, s.state, s.stops, count, np.inf)


@kernel
def one_route(s: Searcher, count: int) -> None:
    vehicle = selection.busy_vehicle(s.data, s.routes, s.state)
    selection.choose_stretch(s.data, s.routes, s.state, vehicle, 1, size_of(s.routes, vehicle))


SELECTIONS = (
    random,
    close_shaw,
    loose_shaw,
    forbidden_random,
    forbidden_shaw,
    sequence,
    two_sequences,
    historical,
    least_removed,
    one_route,
)
