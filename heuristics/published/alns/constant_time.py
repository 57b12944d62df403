"""The constant-time test of an insertion: section 5.2, Algorithms 2 and 3.

It needs the triangle inequality and tightened windows. Travel times here include the service at
their origin. `bounds[k, i]` is the latest time at position i if position k is served at its
earliest; the route's own earliest and latest times come with every evaluated row.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel
from darpmip.heuristics.routing.insertion import has_room
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE as GIVE


@kernel
def prepare(data: Data, routes: Routes, bounds: Floats, vehicle: int) -> None:
    """The preprocessing of section 5.2.5, for one route."""
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    for at in range(size):
        routes.position[visits[at].node] = at
    for k in range(size - 1):
        latest = bounds[k]
        for at in range(size):
            by_chain = visits[k].earliest - visits[k].elapsed + visits[at].elapsed
            latest[at] = min(visits[at].latest, by_chain if at <= k else np.inf)
        for at in range(size - 1):
            node = data.nodes[visits[at].node]
            last, time = routes.position[node.partner], latest[at] + node.max_span
            while last > at and time < latest[last]:
                latest[last], last = time, last - 1
                time -= visits[last].leg


@inlined
def _latest(visits: Records, bounds: Floats, i: int, k: int, time: float) -> float:
    """Proposition 1: the latest time at position i if position k is served by `time`."""
    return min(bounds[k, i] + time - visits[k].earliest, visits[i].latest)


@inlined
def _leg(data: Data, origin: int, destination: int) -> float:
    return data.nodes[origin].service + data.time[origin, destination]


@inlined
def try_pickup(
    data: Data, visits: Records, bounds: Floats, request: int, k: int
) -> tuple[bool, float, float, float]:
    """Algorithm 2. Also returns the times at position k, at the pickup and at position k + 1."""
    pickup = data.nodes[request]
    approach, onward = _leg(data, visits[k].node, request), _leg(data, request, visits[k + 1].node)
    at_pickup = max(pickup.earliest, visits[k].earliest + approach)
    if at_pickup > pickup.latest + GIVE:
        return False, 0.0, 0.0, 0.0
    at_next = max(visits[k + 1].earliest, at_pickup + onward)
    at_pickup = min(pickup.latest, at_next - onward)
    at_k = min(visits[k].latest, at_pickup - approach)
    return at_next <= _latest(visits, bounds, k + 1, k, at_k) + GIVE, at_k, at_pickup, at_next


@inlined
def try_dropoff(
    data: Data,
    visits: Records,
    bounds: Floats,
    request: int,
    k: int,
    j: int,
    times: tuple[float, float, float],
) -> bool:
    """Algorithm 3, for a drop-off after position j > k.

    The time at k + 1 stays apart from the maximised one at j, even if j is k + 1. That covers the
    paper's second special case.
    """
    at_k, at_pickup, at_next = times
    stop = request + data.requests
    pickup, dropoff = data.nodes[request], data.nodes[stop]
    approach, between = _leg(data, visits[j].node, stop), visits[j].elapsed - visits[k + 1].elapsed
    at_dropoff = max(dropoff.earliest, max(visits[j].earliest, at_next + between) + approach)
    if at_dropoff > dropoff.latest + GIVE:
        return False
    after = max(visits[j + 1].earliest, at_dropoff + _leg(data, stop, visits[j + 1].node))
    waiting = at_dropoff - approach - between - at_next

    shift = _overrun(visits, bounds, k, j, at_k, at_dropoff - approach, after)
    if shift > GIVE:  # board those who are aboard at k later
        if shift > min(visits[k].latest - at_k, pickup.latest - at_pickup, waiting) + GIVE:
            return False
        at_k, at_pickup, at_next, waiting = (
            at_k + shift,
            at_pickup + shift,
            at_next + shift,
            waiting - shift,
        )
        if at_next > _latest(visits, bounds, k + 1, k, at_k) + GIVE:
            return False
        if _overrun(visits, bounds, k, j, at_k, at_dropoff - approach, after) > GIVE:
            return False

    shift = at_dropoff - at_pickup - pickup.max_span
    if shift <= GIVE:
        return True
    if shift > min(pickup.latest - at_pickup, waiting) + GIVE:  # board the new rider later
        return False
    at_k = min(visits[k].latest, at_pickup + shift - _leg(data, visits[k].node, request))
    return at_next + shift <= _latest(visits, bounds, k + 1, k, at_k) + GIVE


@inlined
def _overrun(
    visits: Records, bounds: Floats, k: int, j: int, at_k: float, leave_by: float, after: float
) -> float:
    at_j = min(_latest(visits, bounds, j, k, at_k), leave_by)
    return after - min(
        _latest(visits, bounds, j + 1, k, at_k), _latest(visits, bounds, j + 1, j, at_j)
    )


@inlined
def try_adjacent(data: Data, visits: Records, bounds: Floats, request: int, k: int) -> bool:
    """The first special case: both stops directly after position k."""
    stop = request + data.requests
    pickup, dropoff, direct = data.nodes[request], data.nodes[stop], _leg(data, request, stop)
    approach, onward = _leg(data, visits[k].node, request), _leg(data, stop, visits[k + 1].node)
    at_pickup = max(pickup.earliest, visits[k].earliest + approach)
    at_dropoff = max(dropoff.earliest, at_pickup + direct)
    if max(at_pickup - pickup.latest, at_dropoff - dropoff.latest, direct - pickup.max_span) > GIVE:
        return False
    at_next = max(visits[k + 1].earliest, at_dropoff + onward)
    at_pickup = min(pickup.latest, min(dropoff.latest, at_next - onward) - direct)
    at_k = min(visits[k].latest, at_pickup - approach)
    return at_next <= _latest(visits, bounds, k + 1, k, at_k) + GIVE


@kernel
def cheapest(
    data: Data, routes: Routes, bounds: Floats, request: int, vehicle: int, offer: Record
) -> None:
    """The insertion of least distance into the route that was last prepared."""
    row, size, stop = row_of(routes, vehicle), size_of(routes, vehicle), request + data.requests
    visits, best = routes.visits[row], np.inf
    for k in range(size - 1 if size + 2 <= len(visits) else 0):
        if visits[k].earliest > data.nodes[request].latest + GIVE:
            break
        a, b = visits[k].node, visits[k + 1].node
        if not has_room(data, routes, row, k, request):
            continue
        to_pickup = data.length[a, request] - visits[k].length
        length = to_pickup + data.length[request, stop] + data.length[stop, b]
        if length < best and try_adjacent(data, visits, bounds, request, k):
            best, offer.pickup, offer.dropoff = length, k, k
        detour = to_pickup + data.length[request, b]
        fits, at_k, at_pickup, at_next = try_pickup(data, visits, bounds, request, k)
        for j in range(k + 1, size - 1 if fits and detour < best else 0):
            if visits[j].earliest > data.nodes[stop].latest + GIVE or not has_room(
                data, routes, row, j, request
            ):
                break
            length = (
                detour + data.length[visits[j].node, stop] + data.length[stop, visits[j + 1].node]
            )
            length -= visits[j].length
            if length < best and try_dropoff(
                data, visits, bounds, request, k, j, (at_k, at_pickup, at_next)
            ):
                best, offer.pickup, offer.dropoff = length, k, j
    offer.cost = data.length_cost * best if best < np.inf else best
