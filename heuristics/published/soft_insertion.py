"""Cordeau and Laporte's insertion by the critical stop, into routes that may break the rules."""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined, kernel
from darpmip.heuristics.published.soft import Soft, judge_with
from darpmip.heuristics.published.soft_bounds import detour_cost, is_too_late, survey
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data


@inlined
def pickup_is_critical(data: Data, request: int) -> bool:
    pickup, dropoff = data.nodes[request], data.nodes[request + data.requests]
    return pickup.latest - pickup.earliest <= dropoff.latest - dropoff.earliest


@inlined
def may_gain(
    data: Data, routes: Routes, soft: Soft, vehicle: int, request: int, i: int, j: int, most: float
) -> bool:
    """Whether the detour and the lateness of the surveyed route cost less than `most`."""
    spare = most - _added_cost(data, routes, soft, vehicle, request, i, j)
    dropoff = request + data.requests
    return spare > 0 and not is_too_late(data, routes, soft, vehicle, request, i, dropoff, j, spare)


@inlined
def _added_cost(
    data: Data, routes: Routes, soft: Soft, vehicle: int, request: int, i: int, j: int
) -> float:
    """The cost of the detour alone; infinite if it takes a forbidden arc."""
    visits, p, d = routes.visits[row_of(routes, vehicle)], request, request + data.requests
    a, b, c, e = visits[i].node, visits[i + 1].node, visits[j].node, visits[j + 1].node
    if (
        soft.forbidden[a, p]
        or soft.forbidden[d, e]
        or (i < j and (soft.forbidden[p, b] or soft.forbidden[c, d]))
    ):
        return np.inf
    added = data.length[a, p] + data.length[d, e] - visits[i].length
    added += (
        data.length[p, d] if i == j else data.length[p, b] + data.length[c, d] - visits[j].length
    )
    return data.length_cost * added


@kernel
def best_positions(
    data: Data, routes: Routes, soft: Soft, vehicle: int, request: int
) -> tuple[float, int, int]:
    """The best place for the stop with the narrower window, and then for the other.

    Returns the route's value with the request, and the two positions.
    """
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    dropoff, forwards = request + data.requests, pickup_is_critical(data, request)
    critical, base = request if forwards else dropoff, survey(data, routes, soft, vehicle)
    window = data.nodes[critical]

    # Beginning where the windows meet gives a good value early, which then prunes by distance.
    middle = 0
    while middle < size - 2 and visits[middle + 1].earliest < window.earliest:
        middle += 1
    best, anchor = np.inf, middle
    for step in range(size - 1):
        at = (middle + step) % (size - 1)
        spare = best - base - detour_cost(data, routes, vehicle, critical, at)
        if not is_too_late(data, routes, soft, vehicle, critical, at, -1, at, spare):
            value = judge_with(data, routes, soft, vehicle, critical, at, -1, 0, best)
            if value < best:
                best, anchor = value, at

    best, pickup_at, dropoff_at = np.inf, anchor, anchor
    for step in range(size - 1 - anchor if forwards else anchor + 1):
        i, j = (anchor, anchor + step) if forwards else (anchor - step, anchor)
        if step == 0 or may_gain(data, routes, soft, vehicle, request, i, j, best - base):
            value = judge_with(data, routes, soft, vehicle, request, i, dropoff, j, best)
            if value < best:
                best, pickup_at, dropoff_at = value, i, j
    return best, pickup_at, dropoff_at
