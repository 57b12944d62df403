"""Basic greedy and regret-k insertion of the pending requests (Ropke and Pisinger, 2006).

Both work from the table `search.insertions`, which holds the cheapest insertion of each request
into each route. After an insertion, only the entries of the changed route are computed again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, signed
from darpmip.heuristics.lns.state import State, shortfall
from darpmip.heuristics.published.context import SearchContext, adopt_and_locate
from darpmip.heuristics.routing.insertion import NOWHERE, draft_insertion, scan
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.tables.data import Data

GREEDY = 1  # Regret-1 insertion is basic greedy insertion.


def regret_insertion(
    update_route: Callable[..., None], insert: Callable[..., bool]
) -> Callable[..., Any]:
    """Return a kernel `(search, k)` that inserts the pending requests by regret-k insertion.

    Args:
        update_route: A kernel `(search, vehicle)` that fills in the table's entries for one route.
        insert: A kernel `(search, request, vehicle)` that carries out an entry of the table, and
            tells whether it succeeded.
    """

    @kernel
    def insert_by_regret(search: SearchContext, k: int) -> None:
        for vehicle in range(search.data.vehicles):
            update_route(search, vehicle)
        while True:
            request, vehicle = _next_insertion(
                search.data, search.routes, search.state, search.stops, search.insertions, k
            )
            if request == NOWHERE:
                return
            if insert(search, request, vehicle):
                update_route(search, vehicle)
            else:
                search.insertions[request, vehicle].cost = np.inf

    return insert_by_regret


def for_each_unserved(find_insertion: Callable[..., float]) -> Callable[..., None]:
    """Return an `update_route` kernel for `regret_insertion`.

    It calls `find_insertion(search, request, vehicle)` for each unserved pending request.
    """

    @kernel
    def update_route(search: SearchContext, vehicle: int) -> None:
        for index in range(search.state.counters[0].pending):
            request = search.state.pending[index]
            if search.stops[request].vehicle == NOWHERE:
                find_insertion(search, request, vehicle)

    return update_route


@kernel
def _next_insertion(
    data: Data, routes: Routes, state: State, stops: Records, insertions: Records, k: int
) -> tuple[int, int]:
    """Return the request to insert next and its cheapest vehicle, or `NOWHERE` twice.

    Requests that fit into fewer than k routes come first. Ties go to the largest regret, and then
    to the least cost. Once enough requests are served, only those that earn more than they cost
    are considered.
    """
    best_key = (np.inf, np.inf, np.inf)
    best_request = best_vehicle = NOWHERE
    must_serve_more = shortfall(routes, state) > 0
    costs = routes.times  # scratch space for one request's k least costs, in ascending order
    k = min(k, data.vehicles, len(costs) - 1)
    for index in range(state.counters[0].pending):
        request = state.pending[index]
        if stops[request].vehicle != NOWHERE:
            continue
        count = 0
        cheapest_vehicle = NOWHERE
        for vehicle in range(data.vehicles):
            cost = insertions[request, vehicle].cost
            if cost < np.inf:
                rank = count
                while rank and costs[rank - 1] > cost:
                    costs[rank] = costs[rank - 1]
                    rank -= 1
                costs[rank] = cost
                count = min(count + 1, k)
                if rank == 0:
                    cheapest_vehicle = vehicle
        if count and (must_serve_more or costs[0] < data.nodes[request].prize):
            regret = 0.0
            for rank in range(1, count):
                regret += costs[rank] - costs[0]
            key = (float(count), -regret, costs[0] - data.nodes[request].prize)
            if key < best_key:
                best_key = key
                best_request = request
                best_vehicle = cheapest_vehicle
    return best_request, best_vehicle


@inlined
def find_feasible_insertion(search: SearchContext, request: int, vehicle: int) -> float:
    """Enter a request's cheapest feasible insertion into a route in the table; return its cost.

    The insertion is found by the exact test that `lns` uses. The cost is infinite if there is none.
    """
    return _find(search.data, search.routes, search.state, search.insertions, request, vehicle)


@inlined
def apply_feasible_insertion(search: SearchContext, request: int, vehicle: int) -> bool:
    """Carry out an entry of the table if the exact test confirms it, and tell whether it did."""
    return _apply(search.data, search.routes, search.stops, search.insertions, request, vehicle)


# These two take only the arrays that they need, because a call copies all of its arguments.


@kernel
def _find(
    data: Data, routes: Routes, state: State, insertions: Records, request: int, vehicle: int
) -> float:
    insertion = insertions[request, vehicle]
    max_cost = np.inf
    exactly = True
    skip_probability = 0.0
    insertion.cost, insertion.pickup, insertion.dropoff, _ = scan(
        data, routes, request, vehicle, max_cost, exactly, skip_probability, state.rng
    )
    return insertion.cost


@kernel
def _apply(
    data: Data, routes: Routes, stops: Records, insertions: Records, request: int, vehicle: int
) -> bool:
    insertion = insertions[request, vehicle]
    if insertion.cost == np.inf:
        return False
    pickup_after, dropoff_after = signed(insertion.pickup), signed(insertion.dropoff)
    if draft_insertion(data, routes, request, vehicle, pickup_after, dropoff_after) == np.inf:
        return False
    adopt_and_locate(data, routes, stops, vehicle, request)
    return True
