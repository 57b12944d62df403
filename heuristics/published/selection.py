"""Ways to choose the requests that an iteration removes, shared by several searches.

To *choose* a request is to make it pending; it stays in its route until the caller removes it.
Most operators first write a score for each request into `stops[request].score`, and then choose
requests of low score. A request with an infinite score is never chosen.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Records, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import State, add_pending, request_of
from darpmip.heuristics.published.context import remove_from_route
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data

# The two extremes of `determinism` in `draw_request`
ANY_SCORE = 1.0
LOWEST_SCORE = np.inf


@inlined
def _can_be_chosen(state: State, stops: Records, request: int) -> bool:
    is_chosen = state.is_pending[request] == state.counters[0].stamp
    return stops[request].vehicle != NOWHERE and not is_chosen and stops[request].score < np.inf


@kernel
def draw_request(data: Data, state: State, stops: Records, determinism: float) -> int:
    """Return a served request that is not yet chosen, or `NOWHERE` if there is none.

    Among N such requests in ascending order of score, the one of rank N * y ** determinism is
    drawn, where y is uniform in [0, 1) (Ropke and Pisinger, 2006).
    """
    candidates = state.ranking
    count = 0
    for request in range(data.requests):
        if _can_be_chosen(state, stops, request):
            candidates[count] = request
            count += 1
    rank = int(count * uniform(state.rng) ** determinism)

    # Quickselect (Hoare, 1961) brings the candidate of that rank to its place without a full sort.
    low, high = 0, count - 1
    while low < high:
        pivot = stops[candidates[rank]].score
        left, right = low, high
        while left <= right:
            while stops[candidates[left]].score < pivot:
                left += 1
            while stops[candidates[right]].score > pivot:
                right -= 1
            if left <= right:
                candidates[left], candidates[right] = candidates[right], candidates[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return candidates[rank] if count else NOWHERE


@kernel
def choose_by_score(
    data: Data, state: State, stops: Records, count: int, determinism: float
) -> None:
    """Choose up to `count` requests with `draw_request`."""
    for _ in range(count):
        request = draw_request(data, state, stops, determinism)
        if request != NOWHERE:
            add_pending(data, state, request)


@kernel
def score_randomly(data: Data, state: State, stops: Records) -> None:
    for request in range(data.requests):
        stops[request].score = uniform(state.rng)


@kernel
def score_by_saving(data: Data, routes: Routes, stops: Records) -> None:
    """Score each request by the length that its removal saves. The largest saving scores lowest."""
    for request in range(data.requests):
        pickup, dropoff = stops[request], stops[request + data.requests]
        saving = pickup.detour + dropoff.detour
        if pickup.vehicle != NOWHERE and dropoff.position == pickup.position + 1:
            visits = routes.visits[row_of(routes, pickup.vehicle)]
            before = pickup.position - 1
            saving = visits[before].length + visits[before + 1].length + visits[before + 2].length
            saving -= data.length[visits[before].node, visits[before + 3].node]
        pickup.score = -saving


@kernel
def score_by_relatedness(
    data: Data, stops: Records, other: int, distance_weight: float, time_weight: float
) -> None:
    """Score each request by how far it is from the request `other` in space and in time.

    This is the relatedness measure of Shaw removal (Ropke and Pisinger, 2006), without its terms
    for loads and vehicles.
    """
    other_dropoff = other + data.requests
    for request in range(data.requests):
        dropoff = request + data.requests
        distance = data.length[other, request] + data.length[other_dropoff, dropoff]
        time = abs(stops[request].time - stops[other].time)
        time += abs(stops[dropoff].time - stops[other_dropoff].time)
        stops[request].score = distance_weight * distance + time_weight * time


@inlined
def remove_worst(
    data: Data, routes: Routes, state: State, stops: Records, count: int, determinism: float
) -> None:
    """Remove `count` requests of large saving one by one, and update the savings each time."""
    for _ in range(count):
        score_by_saving(data, routes, stops)
        request = draw_request(data, state, stops, determinism)
        if request != NOWHERE:
            remove_from_route(data, routes, state, stops, request)


@kernel
def choose_sequence(
    data: Data, routes: Routes, state: State, vehicle: int, start: int, end: int
) -> None:
    """Choose the requests with a stop in `range(start, end)` of a route's positions.

    The range may reach beyond either end of the route.
    """
    visits = routes.visits[row_of(routes, vehicle)]
    for position in range(max(start, 1), min(end, size_of(routes, vehicle) - 1)):
        add_pending(data, state, request_of(data, signed(visits[position].node)))


@kernel
def random_used_vehicle(data: Data, routes: Routes, state: State) -> int:
    """Return a random vehicle that serves a request, or vehicle 0 if no vehicle does."""
    chosen = 0
    used = 0
    for vehicle in range(data.vehicles):
        if size_of(routes, vehicle) > 2:
            used += 1
            if below(state.rng, used) == 0:  # reservoir sampling
                chosen = vehicle
    return chosen


@kernel
def list_zero_splits(data: Data, routes: Routes, vehicle: int, splits: Ints) -> int:
    """Write the positions that the vehicle leaves empty into `splits`, and return their number.

    The first of these *zero splits* is the start. The stops between two successive ones form a
    *natural sequence* (Parragh, Doerner and Hartl, 2010).
    """
    visits = routes.visits[row_of(routes, vehicle)]
    splits[0] = 0
    count = 1
    aboard = 0
    for position in range(1, size_of(routes, vehicle) - 1):
        aboard += 1 if visits[position].node < data.requests else -1
        if aboard == 0:
            splits[count] = position
            count += 1
    return count


@kernel
def choose_zero_split(data: Data, routes: Routes, state: State, vehicle: int, draws: int) -> None:
    """Draw `draws` pairs of zero splits of a route, and choose the requests between the widest."""
    splits = routes.nodes  # scratch space
    count = list_zero_splits(data, routes, vehicle, splits)
    if count <= 1:
        return
    first = last = 0
    for _ in range(draws):
        one = below(state.rng, count)
        other = below(state.rng, count - 1)
        if other >= one:
            other += 1
        if abs(splits[one] - splits[other]) > last - first:
            first, last = splits[min(one, other)], splits[max(one, other)]
    choose_sequence(data, routes, state, vehicle, first + 1, last + 1)
