"""Section 3.4: four removals and three insertions. To add one, write it here and list it."""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import shuffle, uniform
from darpmip.heuristics.lns.state import add_pending, shortfall
from darpmip.heuristics.published import selection
from darpmip.heuristics.published.eils.moves import put
from darpmip.heuristics.published.parallel import make_offer, regret_insertion, take_offer
from darpmip.heuristics.published.searcher import Searcher, take_out
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of, size_of


@kernel
def route_removal(s: Searcher, count: int) -> None:
    """The route with the fewest requests."""
    shortest = selection.busy_vehicle(s.data, s.routes, s.state)
    for vehicle in range(s.data.vehicles):
        if 2 < size_of(s.routes, vehicle) < size_of(s.routes, shortest):
            shortest = vehicle
    selection.choose_stretch(s.data, s.routes, s.state, shortest, 1, size_of(s.routes, shortest))


@kernel
def random_removal(s: Searcher, count: int) -> None:
    selection.choose_by_score(s.data, s.state, s.stops, count, 1.0)


@kernel
def greedy_removal(s: Searcher, count: int) -> None:
    for _ in range(count):
        selection.score_by_saving(s.data, s.routes, s.stops)
        request = selection.ranked(s.data, s.state, s.stops, np.inf)
        if request != NOWHERE:
            take_out(s.data, s.routes, s.state, s.stops, request)


@kernel
def related_removal(s: Searcher, count: int) -> None:
    first, run = selection.ranked(s.data, s.state, s.stops, 1.0), s.memory.run[0]
    if first != NOWHERE:
        add_pending(s.data, s.state, first)
        selection.score_by_relatedness(s.data, s.stops, first, run.per_length, run.per_time)
        selection.choose_by_score(s.data, s.state, s.stops, count - 1, np.inf)


@kernel
def _price(s: Searcher, vehicle: int) -> None:
    for index in range(s.state.counters[0].pending):
        if s.stops[s.state.pending[index]].vehicle == NOWHERE:
            make_offer(s.data, s.routes, s.state, s.offers, s.state.pending[index], vehicle)


@kernel
def _insert(s: Searcher, request: int, vehicle: int) -> bool:
    return take_offer(s.data, s.routes, s.stops, s.offers, request, vehicle)


_insert_all = regret_insertion(_price, _insert)


@kernel
def best_insertion(s: Searcher, _: int) -> None:
    _insert_all(s, 1)


@kernel
def _insert_by_preference(s: Searcher, compatible: bool) -> None:
    """Each request, in random order, joins the first route by preference that can take it."""
    ranks = s.memory.ranks
    shuffle(s.state.rng, s.state.pending, s.state.counters[0].pending)
    for index in range(s.state.counters[0].pending):
        request = s.state.pending[index]
        if not shortfall(s.routes, s.state):
            return
        for vehicle in range(s.data.vehicles):
            ranks[vehicle] = (
                _incompatibility(s, request, vehicle) if compatible else uniform(s.state.rng)
            )
        for _ in range(s.data.vehicles):
            first = 0
            for vehicle in range(s.data.vehicles):
                first = vehicle if ranks[vehicle] < ranks[first] else first
            ranks[first] = np.inf
            if put(s, request, first):
                break


@kernel
def _incompatibility(s: Searcher, request: int, vehicle: int) -> float:
    """Equation 21, averaged over the requests of a route."""
    data, total, size = s.data, 0.0, size_of(s.routes, vehicle)
    for at in range(1, size - 1):
        other = signed(s.routes.visits[row_of(s.routes, vehicle), at].node)
        for own in (request, request + data.requests):
            a, b, time = data.nodes[own], data.nodes[other], data.time[own, other]
            total += min(
                max(abs(a.latest - b.earliest - time), abs(b.latest - a.earliest - time)), 1e9
            )
    return total / max(size - 2, 1)


@kernel
def random_insertion(s: Searcher, _: int) -> None:
    _insert_by_preference(s, False)


@kernel
def compatibility_insertion(s: Searcher, _: int) -> None:
    _insert_by_preference(s, True)


REMOVALS = (route_removal, random_removal, greedy_removal, related_removal)
INSERTIONS = (best_insertion, random_insertion, compatibility_insertion)
