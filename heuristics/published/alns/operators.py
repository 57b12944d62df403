"""The nine removals and five insertions of `alns` (Gschwind and Drexl, 2019, section 4).

A removal chooses about `count` requests by making them pending, and `apply_removal` then takes them
out of their routes. A *static* removal scores the requests once. A *dynamic* one removes each
request at once, so that the next scores see the changed routes. To add a removal, write it here
and list it in `BASIC_REMOVALS`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import add_pending
from darpmip.heuristics.published import selection
from darpmip.heuristics.published.alns.constant_time import find_shortest_insertion, preprocess
from darpmip.heuristics.published.context import SearchContext, remove_from_route
from darpmip.heuristics.published.regret_insertion import (
    GREEDY,
    apply_feasible_insertion,
    regret_insertion,
)
from darpmip.heuristics.published.roulette import dispatcher
from darpmip.heuristics.published.selection import ANY_SCORE, LOWEST_SCORE
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of, size_of

PREDECESSOR, SUCCESSOR = range(2)  # the first index of `memory.elite_arcs`
ZERO_SPLIT_DRAWS = 2  # The longest of this many random sequences is removed.


@kernel
def random_removal(search: SearchContext, count: int) -> None:
    selection.score_randomly(search.data, search.state, search.stops)
    selection.choose_by_score(search.data, search.state, search.stops, count, LOWEST_SCORE)


@kernel
def static_worst_removal(search: SearchContext, count: int) -> None:
    """Choose requests whose removal saves much distance."""
    determinism = search.parameters.worst_greed
    selection.score_by_saving(search.data, search.routes, search.stops)
    selection.choose_by_score(search.data, search.state, search.stops, count, determinism)


@kernel
def dynamic_worst_removal(search: SearchContext, count: int) -> None:
    determinism = search.parameters.worst_greed
    selection.remove_worst(
        search.data, search.routes, search.state, search.stops, count, determinism
    )


@kernel
def _shaw_removal(search: SearchContext, count: int, dynamic: bool) -> None:
    """Choose a random request, and then requests that are related to a random chosen one."""
    data, state, stops = search.data, search.state, search.stops
    run = search.memory.run[0]
    for index in range(count):
        determinism = ANY_SCORE
        if index > 0:
            other = state.pending[below(state.rng, state.counters[0].pending)]
            selection.score_by_relatedness(data, stops, other, run.distance_weight, run.time_weight)
            determinism = search.parameters.shaw_greed
        request = selection.draw_request(data, state, stops, determinism)
        if request == NOWHERE:
            return
        add_pending(data, state, request)
        if dynamic:
            remove_from_route(data, search.routes, state, stops, request)


@kernel
def static_shaw_removal(search: SearchContext, count: int) -> None:
    _shaw_removal(search, count, dynamic=False)


@kernel
def dynamic_shaw_removal(search: SearchContext, count: int) -> None:
    _shaw_removal(search, count, dynamic=True)


@kernel
def arc_frequency_history_removal(search: SearchContext, count: int) -> None:
    """Choose requests whose arcs are rare in the elite set (Masson, Lehuédé and Péton, 2013)."""
    data, routes, stops = search.data, search.routes, search.stops
    elite_arcs = search.memory.elite_arcs
    depot = 2 * data.requests  # stands for every vehicle's start and end
    for request in range(data.requests):
        stops[request].score = 0.0
    for vehicle in range(data.vehicles):
        visits = routes.visits[row_of(routes, vehicle)]
        for position in range(1, size_of(routes, vehicle) - 1):
            stop = signed(visits[position].node)
            predecessor = min(visits[position - 1].node, depot)
            successor = min(visits[position + 1].node, depot)
            frequency = 0
            for solution in range(elite_arcs.shape[2]):
                frequency += elite_arcs[PREDECESSOR, stop, solution] == predecessor
                frequency += elite_arcs[SUCCESSOR, stop, solution] == successor
            stops[stop % data.requests].score += frequency
    selection.choose_by_score(data, search.state, stops, count, search.parameters.worst_greed)


@kernel
def zero_split_removal(search: SearchContext, count: int) -> None:
    """Choose sequences that begin and end with an empty vehicle (Parragh et al., 2010)."""
    data, routes, state = search.data, search.routes, search.state
    for _ in range(count):
        if state.counters[0].pending < count:
            vehicle = selection.random_used_vehicle(data, routes, state)
            selection.choose_zero_split(data, routes, state, vehicle, ZERO_SPLIT_DRAWS)


@kernel
def entire_route_removal(search: SearchContext, count: int) -> None:
    """Choose random routes until `count` more requests are chosen, in at most `count` draws."""
    data, routes, state = search.data, search.routes, search.state
    target = state.counters[0].pending + count
    for _ in range(count):
        if state.counters[0].pending < target:
            vehicle = selection.random_used_vehicle(data, routes, state)
            selection.choose_sequence(data, routes, state, vehicle, 1, size_of(routes, vehicle))


# The keys are the names in `result.operators`.
BASIC_REMOVALS = {
    "random removal": random_removal,
    "static worst removal": static_worst_removal,
    "dynamic worst removal": dynamic_worst_removal,
    "static shaw removal": static_shaw_removal,
    "dynamic shaw removal": dynamic_shaw_removal,
    "history removal": arc_frequency_history_removal,
    "zero split removal": zero_split_removal,
}
REMOVAL_NAMES = (*BASIC_REMOVALS, "route removal", "extended route removal")
BASIC_REMOVAL_COUNT = len(BASIC_REMOVALS)
ENTIRE_ROUTE = BASIC_REMOVAL_COUNT
EXTENDED_ENTIRE_ROUTE = BASIC_REMOVAL_COUNT + 1

_basic_removal = dispatcher(list(BASIC_REMOVALS.values()))


@kernel
def apply_removal(removal: int, search: SearchContext, count: int) -> None:
    """Remove about `count` requests with the removal of this index in `REMOVAL_NAMES`.

    Extended entire route removal takes half of them by a random basic removal, and the other half
    by entire route removal.
    """
    state = search.state
    basic_count = count
    if removal == ENTIRE_ROUTE:
        basic_count = 0
    else:
        basic_removal = removal
        if removal == EXTENDED_ENTIRE_ROUTE:
            basic_removal = below(state.rng, BASIC_REMOVAL_COUNT)
            basic_count = count // 2
        _basic_removal(basic_removal, search, basic_count)
    if basic_count < count:
        entire_route_removal(search, count - basic_count)
    for index in range(state.counters[0].pending):
        remove_from_route(search.data, search.routes, state, search.stops, state.pending[index])


@kernel
def _update_route_with_noise(search: SearchContext, vehicle: int) -> None:
    """Find each unserved request's insertion into a route by the constant-time test; add noise.

    Routes only grow during a repair, so a request that did not fit is not tested again.
    """
    data, routes, state = search.data, search.routes, search.state
    latest_times = search.memory.latest_times
    preprocess(data, routes, latest_times, vehicle)
    for index in range(state.counters[0].pending):
        request = state.pending[index]
        insertion = search.insertions[request, vehicle]
        if search.stops[request].vehicle == NOWHERE and insertion.cost < np.inf:
            find_shortest_insertion(data, routes, latest_times, request, vehicle, insertion)
            insertion.cost += search.memory.run[0].noise * (2 * uniform(state.rng) - 1)


_insert_by_regret = regret_insertion(_update_route_with_noise, apply_feasible_insertion)


@kernel
def insert_pending(search: SearchContext, k: int) -> None:
    """Insert the pending requests by regret-k insertion."""
    # A finite cost marks an entry of the table as one that is still to be tested.
    for index in range(search.state.counters[0].pending):
        for vehicle in range(search.data.vehicles):
            search.insertions[search.state.pending[index], vehicle].cost = 0.0
    _insert_by_regret(search, k)


# The k of each regret-k insertion. Regret-m compares all routes.
INSERTIONS = {"greedy": GREEDY, "regret-2": 2, "regret-3": 3, "regret-4": 4, "regret-m": 10**6}
