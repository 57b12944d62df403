"""Section 3.4: first improvement within one route."""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.published.searcher import draft_without
from darpmip.heuristics.published.soft import Soft, judge, judge_with, row_value
from darpmip.heuristics.published.soft_bounds import detour_cost, is_too_late, survey
from darpmip.heuristics.published.soft_insertion import (
    may_gain,
    pickup_is_critical,
)
from darpmip.heuristics.routing.routes import Routes, adopt_draft, position_of, row_of, size_of
from darpmip.heuristics.tables.data import Data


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

    arcs, most = size_of(routes, vehicle) - 1, to_beat - survey(data, routes, soft, vehicle)
    forwards = pickup_is_critical(data, request)
    critical = request if forwards else dropoff
    for anchor in range(arcs):
        spare = most - detour_cost(data, routes, vehicle, critical, anchor)
        if data.metric and is_too_late(
            data, routes, soft, vehicle, critical, anchor, -1, anchor, spare
        ):
            continue
        for step in range(arcs - anchor if forwards else anchor + 1):
            i, j = (anchor, anchor + step) if forwards else (anchor - step, anchor)
            if (
                may_gain(data, routes, soft, vehicle, request, i, j, most)
                and judge_with(data, routes, soft, vehicle, request, i, dropoff, j, to_beat)
                < to_beat
            ):
                adopt_draft(routes, vehicle)
                return True
    judge_with(data, routes, soft, vehicle, request, home[0], dropoff, home[1], np.inf)
    adopt_draft(routes, vehicle)
    return False
