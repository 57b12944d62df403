"""What an insertion costs at least. Most positions are ruled out by this, and never judged."""

from darpmip.heuristics.jit.decorators import inlined, kernel, signed
from darpmip.heuristics.published.soft import WINDOW, Soft, excess
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data

TIME, LATENESS = range(2)


@kernel
def survey(data: Data, routes: Routes, soft: Soft, vehicle: int) -> float:
    """Note each stop's earliest time, and the lateness up to it. Returns the distance's cost."""
    visits, last = routes.visits[row_of(routes, vehicle)], signed(2 * data.requests + vehicle)
    time, late, length = data.nodes[last].earliest, 0.0, 0.0
    soft.surveyed[TIME, 0], soft.surveyed[LATENESS, 0] = time, late
    for at in range(1, size_of(routes, vehicle)):
        last, time, late = _go_on(data, last, signed(visits[at].node), time, late)
        soft.surveyed[TIME, at], soft.surveyed[LATENESS, at] = time, late
        length += visits[at - 1].length
    return data.length_cost * length


@inlined
def is_too_late(
    data: Data,
    routes: Routes,
    soft: Soft,
    vehicle: int,
    stop: int,
    i: int,
    other: int,
    j: int,
    most: float,
) -> bool:
    """Whether lateness alone costs `most` in the surveyed route, with stops as for `judge_with`."""
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    most /= soft.weights[WINDOW]
    time, late = soft.surveyed[TIME, i], soft.surveyed[LATENESS, i]
    last, time, late = _go_on(data, signed(visits[i].node), stop, time, late)
    for at in range(i + 1, size):
        if late >= most:
            return True
        if other >= 0 and at == j + 1:
            last, time, late = _go_on(data, last, other, time, late)
        last, time, late = _go_on(data, last, signed(visits[at].node), time, late)
        if at > j and time == soft.surveyed[TIME, at]:
            return late + soft.surveyed[LATENESS, size - 1] - soft.surveyed[LATENESS, at] >= most
    return late >= most


@inlined
def detour_cost(data: Data, routes: Routes, vehicle: int, stop: int, at: int) -> float:
    visits = routes.visits[row_of(routes, vehicle)]
    length = data.length[visits[at].node, stop] + data.length[stop, visits[at + 1].node]
    return data.length_cost * (length - visits[at].length)


@inlined
def _go_on(data: Data, last: int, stop: int, time: float, late: float) -> tuple[int, float, float]:
    node = data.nodes[stop]
    time = max(node.earliest, time + data.nodes[last].service + data.time[last, stop])
    return stop, time, late + excess(time - node.latest)
