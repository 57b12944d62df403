"""The constant-time feasibility test of an insertion (Gschwind and Drexl, 2019, section 5.2).

The pickup is inserted after position k of a feasible route, and the drop-off after position j,
which the paper calls l. The test covers time windows, ride times and the route's duration. It is
exact only with the triangle inequality and tightened windows.

Each visit of an evaluated route holds its earliest and latest feasible time. In addition,
`latest_times[k, i]` is the latest time at position i if position k is served at its earliest.
Travel times in this module include the service at their origin.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel
from darpmip.heuristics.routing.insertion import has_room
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE


@kernel
def preprocess(data: Data, routes: Routes, latest_times: Floats, vehicle: int) -> None:
    """Fill in `latest_times` for one route (section 5.2.5)."""
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    for i in range(size):
        routes.position[visits[i].node] = i
    for k in range(size - 1):
        latest = latest_times[k]
        # The stops up to k must leave the time to reach k.
        for i in range(size):
            to_reach_k = visits[k].earliest - visits[k].elapsed + visits[i].elapsed
            latest[i] = min(visits[i].latest, to_reach_k if i <= k else np.inf)
        # Each ride limit bounds the time of its drop-off, and so of the stops before that.
        for i in range(size - 1):
            node = data.nodes[visits[i].node]
            position = routes.position[node.partner]
            time = latest[i] + node.max_span
            while position > i and time < latest[position]:
                latest[position] = time
                position -= 1
                time -= visits[position].leg


@inlined
def _latest(visits: Records, latest_times: Floats, i: int, k: int, at_k: float) -> float:
    """Return the latest time at position i if position k is served by `at_k` (Proposition 1)."""
    return min(latest_times[k, i] + at_k - visits[k].earliest, visits[i].latest)


@inlined
def _travel(data: Data, origin: int, destination: int) -> float:
    return data.nodes[origin].service + data.time[origin, destination]


@inlined
def try_pickup(
    data: Data, visits: Records, latest_times: Floats, request: int, k: int
) -> tuple[bool, float, float, float]:
    """Test the pickup after position k (Algorithm 2).

    Return whether it fits, and the times at position k, at the pickup and at position k + 1. The
    last time is as early as possible, and the other two are as late as that allows.
    """
    pickup = data.nodes[request]
    approach = _travel(data, visits[k].node, request)
    onward = _travel(data, request, visits[k + 1].node)
    at_pickup = max(pickup.earliest, visits[k].earliest + approach)
    if at_pickup > pickup.latest + TIME_TOLERANCE:
        return False, 0.0, 0.0, 0.0
    at_next = max(visits[k + 1].earliest, at_pickup + onward)
    at_pickup = min(pickup.latest, at_next - onward)
    at_k = min(visits[k].latest, at_pickup - approach)
    fits = at_next <= _latest(visits, latest_times, k + 1, k, at_k) + TIME_TOLERANCE
    return fits, at_k, at_pickup, at_next


@inlined
def try_dropoff(
    data: Data,
    visits: Records,
    latest_times: Floats,
    request: int,
    k: int,
    j: int,
    times: tuple[float, float, float],
) -> bool:
    """Tell whether the drop-off fits after position j > k (Algorithm 3).

    `times` are the three times from `try_pickup`. The time at k + 1 is kept apart from the
    maximised time at j even if j is k + 1, so the paper's second special case needs no code.
    """
    at_k, at_pickup, at_next = times
    stop = request + data.requests
    pickup, dropoff = data.nodes[request], data.nodes[stop]

    # Lines 1 to 4: serve the drop-off and its successor as early as possible.
    approach = _travel(data, visits[j].node, stop)
    next_to_j = visits[j].elapsed - visits[k + 1].elapsed
    at_dropoff = max(dropoff.earliest, max(visits[j].earliest, at_next + next_to_j) + approach)
    if at_dropoff > dropoff.latest + TIME_TOLERANCE:
        return False
    at_successor = max(visits[j + 1].earliest, at_dropoff + _travel(data, stop, visits[j + 1].node))
    max_at_j = at_dropoff - approach
    waiting = max_at_j - next_to_j - at_next

    # Lines 5 to 14: if the successor is too late, let the riders who are aboard at k board later.
    shift = at_successor - _latest_after_j(visits, latest_times, k, j, at_k, max_at_j)
    if shift > TIME_TOLERANCE:
        max_shift = min(visits[k].latest - at_k, pickup.latest - at_pickup, waiting)
        if shift > max_shift + TIME_TOLERANCE:
            return False
        at_k += shift
        at_pickup += shift
        at_next += shift
        waiting -= shift
        if at_next > _latest(visits, latest_times, k + 1, k, at_k) + TIME_TOLERANCE:
            return False
        shift = at_successor - _latest_after_j(visits, latest_times, k, j, at_k, max_at_j)
        if shift > TIME_TOLERANCE:
            return False

    # Lines 15 to 21: if the new ride is too long, let its rider board later.
    shift = at_dropoff - at_pickup - pickup.max_span
    if shift <= TIME_TOLERANCE:
        return True
    if shift > min(pickup.latest - at_pickup, waiting) + TIME_TOLERANCE:
        return False
    at_k = min(visits[k].latest, at_pickup + shift - _travel(data, visits[k].node, request))
    return at_next + shift <= _latest(visits, latest_times, k + 1, k, at_k) + TIME_TOLERANCE


@inlined
def _latest_after_j(
    visits: Records, latest_times: Floats, k: int, j: int, at_k: float, max_at_j: float
) -> float:
    """Return the latest time at position j + 1 if k is served by `at_k`, and j by `max_at_j`."""
    at_j = min(_latest(visits, latest_times, j, k, at_k), max_at_j)
    given_k = _latest(visits, latest_times, j + 1, k, at_k)
    given_j = _latest(visits, latest_times, j + 1, j, at_j)
    return min(given_k, given_j)


@inlined
def try_adjacent(data: Data, visits: Records, latest_times: Floats, request: int, k: int) -> bool:
    """Tell whether both stops fit directly after position k (section 5.2.4, first special case)."""
    stop = request + data.requests
    pickup, dropoff = data.nodes[request], data.nodes[stop]
    approach = _travel(data, visits[k].node, request)
    direct = _travel(data, request, stop)
    onward = _travel(data, stop, visits[k + 1].node)
    at_pickup = max(pickup.earliest, visits[k].earliest + approach)
    at_dropoff = max(dropoff.earliest, at_pickup + direct)
    worst = max(at_pickup - pickup.latest, at_dropoff - dropoff.latest, direct - pickup.max_span)
    if worst > TIME_TOLERANCE:
        return False
    at_next = max(visits[k + 1].earliest, at_dropoff + onward)
    at_pickup = min(pickup.latest, min(dropoff.latest, at_next - onward) - direct)
    at_k = min(visits[k].latest, at_pickup - approach)
    return at_next <= _latest(visits, latest_times, k + 1, k, at_k) + TIME_TOLERANCE


@kernel
def find_shortest_insertion(
    data: Data, routes: Routes, latest_times: Floats, request: int, vehicle: int, insertion: Record
) -> None:
    """Write the feasible insertion that adds the least distance into an `INSERTION` record.

    The vehicle's route must be the last that `preprocess` saw. The cost is infinite if the request
    does not fit.
    """
    row = row_of(routes, vehicle)
    size = size_of(routes, vehicle)
    visits = routes.visits[row]
    if size + 2 > len(visits):
        insertion.cost = np.inf
        return
    dropoff = request + data.requests
    shortest = np.inf
    for k in range(size - 1):
        if visits[k].earliest > data.nodes[request].latest + TIME_TOLERANCE:
            break
        if not has_room(data, routes, row, k, request):
            continue
        following = visits[k + 1].node
        to_pickup = data.length[visits[k].node, request] - visits[k].length
        detour = to_pickup + data.length[request, dropoff] + data.length[dropoff, following]
        if detour < shortest and try_adjacent(data, visits, latest_times, request, k):
            shortest = detour
            insertion.pickup, insertion.dropoff = k, k

        pickup_detour = to_pickup + data.length[request, following]
        fits, at_k, at_pickup, at_next = try_pickup(data, visits, latest_times, request, k)
        if not (fits and pickup_detour < shortest):
            continue
        times = (at_k, at_pickup, at_next)
        for j in range(k + 1, size - 1):
            if visits[j].earliest > data.nodes[dropoff].latest + TIME_TOLERANCE:
                break
            if not has_room(data, routes, row, j, request):
                break
            detour = pickup_detour + data.length[visits[j].node, dropoff]
            detour = detour + data.length[dropoff, visits[j + 1].node] - visits[j].length
            if detour < shortest and try_dropoff(data, visits, latest_times, request, k, j, times):
                shortest = detour
                insertion.pickup, insertion.dropoff = k, j
    insertion.cost = data.length_cost * shortest if shortest < np.inf else np.inf
