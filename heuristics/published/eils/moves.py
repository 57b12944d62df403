"""Section 3.2: the five moves. To add one, write it here and list it at the end.

Each makes one random attempt and leaves its result in the routes, to be kept or rolled back.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import below
from darpmip.heuristics.published.parallel import make_offer, take_offer
from darpmip.heuristics.published.searcher import Searcher, take_out
from darpmip.heuristics.published.selection import busy_vehicle, list_empty_points, ranked
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import adopt_draft, draft_row, rollback, row_of, size_of

OTHER_ORDERS = ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


@kernel
def put(s: Searcher, request: int, vehicle: int) -> bool:
    """Insert an unserved request at its best place in one route."""
    if s.stops[request].vehicle != NOWHERE:
        return False
    make_offer(s.data, s.routes, s.state, s.offers, request, vehicle)
    return take_offer(s.data, s.routes, s.stops, s.offers, request, vehicle)


@kernel
def relocate(s: Searcher, _: int) -> None:
    request = ranked(s.data, s.state, s.stops, 1.0)
    if request == NOWHERE:
        return
    best, home = np.inf, s.stops[request].vehicle
    take_out(s.data, s.routes, s.state, s.stops, request)
    target = home
    for vehicle in range(s.data.vehicles if s.stops[request].vehicle == NOWHERE else 0):
        if (
            vehicle != home
            and make_offer(s.data, s.routes, s.state, s.offers, request, vehicle) < best
        ):
            best, target = s.offers[request, vehicle].cost, vehicle
    put(s, request, target)


@kernel
def exchange(s: Searcher, _: int) -> None:
    one, other = ranked(s.data, s.state, s.stops, 1.0), ranked(s.data, s.state, s.stops, 1.0)
    if one != NOWHERE and s.stops[one].vehicle != s.stops[other].vehicle:
        here, there = s.stops[one].vehicle, s.stops[other].vehicle
        take_out(s.data, s.routes, s.state, s.stops, one)
        take_out(s.data, s.routes, s.state, s.stops, other)
        put(s, one, there)
        put(s, other, here)


@kernel
def exchange_natural(s: Searcher, _: int) -> None:
    """The first improving exchange of two stretches between empty points, in two routes."""
    data, routes, points = s.data, s.routes, s.memory.points
    one, other = busy_vehicle(data, routes, s.state), busy_vehicle(data, routes, s.state)
    rows, before = (row_of(routes, one), row_of(routes, other)), routes.totals[0].cost
    ones, others = (
        list_empty_points(data, routes, one, points[0]),
        list_empty_points(data, routes, other, points[1]),
    )
    for i in range(ones - 1 if one != other else 0):
        for j in range(others - 1):
            here, there = (points[0, i], points[0, i + 1]), (points[1, j], points[1, j + 1])
            if (
                _graft(s, one, rows[0], here, rows[1], there)
                and _graft(s, other, rows[1], there, rows[0], here)
                and routes.totals[0].cost < before - 1e-7
            ):
                return
            rollback(routes)


@kernel
def _graft(
    s: Searcher, vehicle: int, row: int, cut: tuple[int, int], donor: int, scion: tuple[int, int]
) -> bool:
    routes, size = s.routes, 0
    draft = routes.visits[draft_row(routes)]
    if routes.rows[row].size - (cut[1] - cut[0]) + scion[1] - scion[0] > len(draft):
        return False
    for source, first, last in (
        (row, -1, cut[0]),
        (donor, scion[0], scion[1]),
        (row, cut[1], routes.rows[row].size - 1),
    ):
        for at in range(first + 1, last + 1):
            draft[size].node, size = routes.visits[source, at].node, size + 1
    if not evaluate(s.data, routes, vehicle, size):
        return False
    adopt_draft(routes, vehicle)
    return True


@kernel
def _try_order(
    s: Searcher, vehicle: int, targets: tuple[int, int, int], sources: tuple[int, int, int]
) -> bool:
    """Adopt the route with some stops permuted, if that is feasible and cheaper."""
    data, routes, row = s.data, s.routes, row_of(s.routes, vehicle)
    visits, draft, size = (
        routes.visits[row],
        routes.visits[draft_row(routes)],
        size_of(routes, vehicle),
    )
    for at in range(size):
        draft[at].node = visits[at].node
    for index in range(3):
        draft[targets[index]].node = visits[sources[index]].node
    for at in range(size):
        routes.position[draft[at].node] = at
    for at in targets:
        node = signed(draft[at].node)
        if (node < data.requests) != (routes.position[data.nodes[node].partner] > at):
            return False
    if (
        evaluate(data, routes, vehicle, size)
        and routes.rows[draft_row(routes)].cost < routes.rows[row].cost - 1e-7
    ):
        adopt_draft(routes, vehicle)
        return True
    return False


@kernel
def r_4_opt(s: Searcher, _: int) -> None:
    """Reorder the three stops between four consecutive arcs."""
    vehicle = busy_vehicle(s.data, s.routes, s.state)
    if size_of(s.routes, vehicle) >= 5:
        at = 1 + below(s.state.rng, size_of(s.routes, vehicle) - 4)
        for a, b, c in OTHER_ORDERS:
            if _try_order(s, vehicle, (at, at + 1, at + 2), (at + a, at + b, at + c)):
                return


@kernel
def shift(s: Searcher, _: int) -> None:
    """The first improving exchange of two stops of one route."""
    vehicle = busy_vehicle(s.data, s.routes, s.state)
    visits, size = s.routes.visits[row_of(s.routes, vehicle)], size_of(s.routes, vehicle)
    for i in range(1, size - 1):
        for j in range(i + 1, size - 1):
            in_time = s.data.nodes[visits[j].node].earliest <= s.data.nodes[visits[i].node].latest
            if in_time and _try_order(s, vehicle, (i, j, j), (j, i, i)):
                return


# The first three are the simple local search of the reduced versions.
MOVES = (relocate, exchange, r_4_opt, exchange_natural, shift)
