"""The perturbation operators I1 to I7 of `sarp-alns` (Li et al., section 4.6).

A perturbation removes the pending requests and inserts as many as it can. The *one-by-one*
operators remove and insert each request in turn, and the *all-at-once* operators remove all first.
With the parameter `penalised`, routes may violate constraints at a penalty (the paper's ALNS_I).
Otherwise they stay feasible (ALNS_F).
"""

import math

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import shuffle
from darpmip.heuristics.lns.state import shortfall
from darpmip.heuristics.published.context import (
    SearchContext,
    adopt_and_locate,
    draft_without,
    remove_from_route,
)
from darpmip.heuristics.published.critical_vertex import best_positions
from darpmip.heuristics.published.eight_step import evaluate_draft, evaluate_with_stops
from darpmip.heuristics.published.regret_insertion import (
    GREEDY,
    apply_feasible_insertion,
    find_feasible_insertion,
    for_each_unserved,
    regret_insertion,
)
from darpmip.heuristics.published.soft_constraints import route_value
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of

# The names in `result.operators`, and their indices. The all-at-once operators come last.
PERTURBATIONS = (
    "one by one",
    "balanced one by one",
    "diversifying one by one",
    "tabu one by one",
    "local all at once",
    "global all at once",
    "regret-3 all at once",
)
ONE_BY_ONE = 0  # I1 inserts each request at its cheapest position.
BALANCED_ONE_BY_ONE = 1  # I2 takes the route that is cheapest after the insertion.
DIVERSIFICATION_ONE_BY_ONE = 2  # I3 penalises the routes that the request has often joined.
TABU_ONE_BY_ONE = 3  # I4 forbids the request's old route.
LOCAL_ALL_AT_ONCE = 4  # I7 allows only the request's old route.
GLOBAL_ALL_AT_ONCE = 5  # I5 is basic greedy insertion.
REGRET_3_ALL_AT_ONCE = 6  # I6 is regret-3 insertion.

MIN_ASPIRATION_GAIN = 1e-9


@kernel
def perturb(search: SearchContext, perturbation: int) -> None:
    """Apply the operator of this index to the pending requests, in random order."""
    pending = search.state.pending
    count = search.state.counters[0].pending
    shuffle(search.state.rng, pending, count)
    if perturbation >= LOCAL_ALL_AT_ONCE:
        for index in range(count):
            _remove(search, pending[index])
    if perturbation >= GLOBAL_ALL_AT_ONCE:
        _insert_by_regret(search, 3 if perturbation == REGRET_3_ALL_AT_ONCE else GREEDY)
        return
    for index in range(count):
        request = pending[index]
        _remove(search, request)
        if search.stops[request].vehicle == NOWHERE:
            _reinsert(search, request, perturbation)


@kernel
def _reinsert(search: SearchContext, request: int, perturbation: int) -> None:
    """Insert one request into the route that the operator prefers.

    Once enough requests are served, a request is inserted only if it earns more than it costs.
    """
    data, routes, parameters = search.data, search.routes, search.parameters
    old_vehicle = search.state.vehicle_of[request]
    was_served = old_vehicle != NOWHERE
    max_cost = np.inf if shortfall(routes, search.state) else data.nodes[request].prize
    best_cost = np.inf
    best_vehicle = NOWHERE
    for vehicle in range(data.vehicles):
        if perturbation == LOCAL_ALL_AT_ONCE and was_served and vehicle != old_vehicle:
            continue
        cost = _find_insertion(search, request, vehicle)
        if cost >= max_cost:
            continue
        route = routes.rows[row_of(routes, vehicle)]
        history = search.memory.assignments[request, vehicle]
        if perturbation == BALANCED_ONE_BY_ONE:
            cost += route.cost
        elif perturbation == DIVERSIFICATION_ONE_BY_ONE:
            frequency = history.recent_insertions / parameters.segment
            instance_size = math.sqrt(data.requests * data.vehicles)
            cost += parameters.diversification * route.cost * instance_size * frequency
        elif perturbation == TABU_ONE_BY_ONE and vehicle == old_vehicle:
            # The old route is allowed only if it becomes better than it ever was with this request.
            net_cost = route.cost - route.prize + cost
            if net_cost >= history.best_net_cost - MIN_ASPIRATION_GAIN:
                continue
        if cost < best_cost:
            best_cost = cost
            best_vehicle = vehicle

    has_only_tabu_route = perturbation == TABU_ONE_BY_ONE and was_served and best_vehicle == NOWHERE
    if has_only_tabu_route and search.insertions[request, old_vehicle].cost < max_cost:
        best_vehicle = old_vehicle
    if best_vehicle != NOWHERE:
        _apply_insertion(search, request, best_vehicle)


@kernel
def _remove(search: SearchContext, request: int) -> None:
    """Remove a request from its route, if it is in one."""
    data, routes, stops = search.data, search.routes, search.stops
    vehicle = stops[request].vehicle
    if not search.parameters.penalised:
        remove_from_route(data, routes, search.state, stops, request)
    elif vehicle != NOWHERE:
        size = draft_without(data, routes, vehicle, request)
        evaluate_draft(data, routes, search.memory.soft, vehicle, size)
        adopt_and_locate(data, routes, stops, vehicle, request)


@kernel
def _find_insertion(search: SearchContext, request: int, vehicle: int) -> float:
    """Enter a request's best insertion into a route in `search.insertions`; return its cost."""
    if not search.parameters.penalised:
        return find_feasible_insertion(search, request, vehicle)
    routes = search.routes
    soft = search.memory.soft
    insertion = search.insertions[request, vehicle]
    value, insertion.pickup, insertion.dropoff = best_positions(
        search.data, routes, soft, vehicle, request
    )
    insertion.cost = value - route_value(routes, soft, row_of(routes, vehicle))
    return insertion.cost


@kernel
def _apply_insertion(search: SearchContext, request: int, vehicle: int) -> bool:
    """Carry out an entry of `search.insertions`, and tell whether that succeeded.

    The insertion also enters the history that I3 and I4 read.
    """
    data, routes = search.data, search.routes
    insertion = search.insertions[request, vehicle]
    route = routes.rows[row_of(routes, vehicle)]
    history = search.memory.assignments[request, vehicle]
    history.best_net_cost = min(history.best_net_cost, route.cost - route.prize + insertion.cost)
    history.recent_insertions += 1
    if not search.parameters.penalised:
        return apply_feasible_insertion(search, request, vehicle)
    soft = search.memory.soft
    dropoff = request + data.requests
    pickup_after, dropoff_after = signed(insertion.pickup), signed(insertion.dropoff)
    evaluate_with_stops(
        data, routes, soft, vehicle, request, pickup_after, dropoff, dropoff_after, np.inf
    )
    adopt_and_locate(data, routes, search.stops, vehicle, request)
    return True


_insert_by_regret = regret_insertion(for_each_unserved(_find_insertion), _apply_insertion)
