"""Section 3.4: first improvement within one route."""

from darpmip.heuristics.compiling import kernel, signed
from darpmip.heuristics.data import Data
from darpmip.heuristics.published.searcher import draft_without
from darpmip.heuristics.published.soft import Soft, judge, judge_with, row_value
from darpmip.heuristics.published.soft_insertion import (
    added_cost,
    distance_cost,
    pickup_is_critical,
)
from darpmip.heuristics.routes import Routes, adopt_draft, position_of, row_of, size_of


@kernel
def improve(data: Data, routes: Routes, soft: Soft, vehicle: int) -> None:
    """Move each request in turn, and begin again whenever one finds a better place."""
    at = 1
    while at < size_of(routes, vehicle) - 1:
        stop = signed(routes.visits[row_of(routes, vehicle), at].node)
        at = 1 if stop < data.requests and _move(data, routes, soft, vehicle, stop, at) else at + 1


@kernel
def _move(data: Data, routes: Routes, soft: Soft, vehicle: int, request: int, at: int) -> bool:
    dropoff, to_beat = (
        request + data.requests,
        row_value(routes, soft, row_of(routes, vehicle)) - 1e-7,
    )
    home = at - 1, position_of(routes.visits[row_of(routes, vehicle)], dropoff) - 2
    judge(data, routes, soft, vehicle, draft_without(data, routes, vehicle, request))
    adopt_draft(routes, vehicle)

    arcs, base = size_of(routes, vehicle) - 1, distance_cost(data, routes, vehicle)
    forwards = pickup_is_critical(data, request)
    for anchor in range(arcs):
        for step in range(arcs - anchor if forwards else anchor + 1):
            i, j = (anchor, anchor + step) if forwards else (anchor - step, anchor)
            promising = base + added_cost(data, routes, soft, vehicle, request, i, j) < to_beat
            if (
                promising
                and judge_with(data, routes, soft, vehicle, request, i, dropoff, j) < to_beat
            ):
                adopt_draft(routes, vehicle)
                return True
    judge_with(data, routes, soft, vehicle, request, home[0], dropoff, home[1])
    adopt_draft(routes, vehicle)
    return False
