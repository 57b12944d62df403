"""The five moves of the learning local search of `eils` (Ouasaid and Saddoune, section 3.2).

A move makes one random attempt and leaves the result in the routes, for the caller to accept or
roll back. Its second argument is unused; `roulette.dispatcher` passes one to every operator. To
add a move, write it here and list it in `MOVES`.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import below
from darpmip.heuristics.published.context import SearchContext, remove_from_route
from darpmip.heuristics.published.regret_insertion import (
    apply_feasible_insertion,
    find_feasible_insertion,
)
from darpmip.heuristics.published.selection import (
    ANY_SCORE,
    draw_request,
    list_zero_splits,
    random_used_vehicle,
)
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import adopt_draft, draft_row, rollback, row_of, size_of

MIN_IMPROVEMENT = 1e-7
OTHER_ORDERS_OF_THREE = ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


@kernel
def insert_into(search: SearchContext, request: int, vehicle: int) -> bool:
    """Insert an unserved request at its cheapest positions in a route, and tell whether it fit."""
    if search.stops[request].vehicle != NOWHERE:
        return False
    find_feasible_insertion(search, request, vehicle)
    return apply_feasible_insertion(search, request, vehicle)


@kernel
def relocate(search: SearchContext, _: int) -> None:
    """Move a random request to the cheapest other route, or to its own if no other can take it."""
    data, state, stops = search.data, search.state, search.stops
    request = draw_request(data, state, stops, ANY_SCORE)
    if request == NOWHERE:
        return
    old_vehicle = stops[request].vehicle
    remove_from_route(data, search.routes, state, stops, request)
    if stops[request].vehicle != NOWHERE:  # Its route is infeasible without it.
        return
    best_cost = np.inf
    best_vehicle = old_vehicle
    for vehicle in range(data.vehicles):
        if vehicle != old_vehicle:
            cost = find_feasible_insertion(search, request, vehicle)
            if cost < best_cost:
                best_cost = cost
                best_vehicle = vehicle
    insert_into(search, request, best_vehicle)


@kernel
def exchange(search: SearchContext, _: int) -> None:
    """Draw two requests and, if their routes differ, insert each into the other's route."""
    data, routes, state, stops = search.data, search.routes, search.state, search.stops
    first = draw_request(data, state, stops, ANY_SCORE)
    second = draw_request(data, state, stops, ANY_SCORE)
    if first == NOWHERE:
        return
    first_vehicle, second_vehicle = stops[first].vehicle, stops[second].vehicle
    if first_vehicle != second_vehicle:
        remove_from_route(data, routes, state, stops, first)
        remove_from_route(data, routes, state, stops, second)
        insert_into(search, first, second_vehicle)
        insert_into(search, second, first_vehicle)


@kernel
def exchange_natural(search: SearchContext, _: int) -> None:
    """Make the first improving exchange of natural sequences between two random routes.

    A natural sequence is a run of stops that begins and ends with an empty vehicle.
    """
    data, routes = search.data, search.routes
    first = random_used_vehicle(data, routes, search.state)
    second = random_used_vehicle(data, routes, search.state)
    if first == second:
        return
    first_row, second_row = row_of(routes, first), row_of(routes, second)
    first_splits, second_splits = search.memory.zero_splits[0], search.memory.zero_splits[1]
    first_count = list_zero_splits(data, routes, first, first_splits)
    second_count = list_zero_splits(data, routes, second, second_splits)
    old_cost = routes.totals[0].cost
    for i in range(first_count - 1):
        first_range = (first_splits[i] + 1, first_splits[i + 1] + 1)
        for j in range(second_count - 1):
            second_range = (second_splits[j] + 1, second_splits[j + 1] + 1)
            if (
                _replace_sequence(search, first, first_row, first_range, second_row, second_range)
                and _replace_sequence(
                    search, second, second_row, second_range, first_row, first_range
                )
                and routes.totals[0].cost < old_cost - MIN_IMPROVEMENT
            ):
                return
            rollback(routes)


@kernel
def _replace_sequence(
    search: SearchContext,
    vehicle: int,
    row: int,
    old_range: tuple[int, int],
    other_row: int,
    new_range: tuple[int, int],
) -> bool:
    """Replace a sequence of a route with one of another, and tell whether that was feasible.

    The two routes are read from `row` and `other_row` of `routes.visits`, which keep them as they
    were before the move. A range holds the first position, and the position after the last.
    """
    routes = search.routes
    draft = routes.visits[draft_row(routes)]
    old_size = routes.rows[row].size
    old_start, old_end = old_range
    new_start, new_end = new_range
    if old_size - (old_end - old_start) + (new_end - new_start) > len(draft):
        return False
    size = 0
    pieces = ((row, 0, old_start), (other_row, new_start, new_end), (row, old_end, old_size))
    for source_row, start, end in pieces:
        for position in range(start, end):
            draft[size].node = routes.visits[source_row, position].node
            size += 1
    if not evaluate(search.data, routes, vehicle, size):
        return False
    adopt_draft(routes, vehicle)
    return True


@kernel
def _try_permutation(
    search: SearchContext,
    vehicle: int,
    targets: tuple[int, int, int],
    sources: tuple[int, int, int],
) -> bool:
    """Move the stops at the positions `sources` to `targets`, if that is feasible and cheaper.

    Tell whether the route was changed. To swap only two stops, give one of them twice.
    """
    data, routes = search.data, search.routes
    row = row_of(routes, vehicle)
    size = size_of(routes, vehicle)
    visits = routes.visits[row]
    draft = routes.visits[draft_row(routes)]
    for position in range(size):
        draft[position].node = visits[position].node
    for index in range(len(targets)):
        draft[targets[index]].node = visits[sources[index]].node

    # Each pickup must still come before its drop-off.
    for position in range(size):
        routes.position[draft[position].node] = position
    for position in targets:
        node = signed(draft[position].node)
        is_pickup = node < data.requests
        precedes_partner = position < routes.position[data.nodes[node].partner]
        if is_pickup != precedes_partner:
            return False

    if not evaluate(data, routes, vehicle, size):
        return False
    if routes.rows[draft_row(routes)].cost < routes.rows[row].cost - MIN_IMPROVEMENT:
        adopt_draft(routes, vehicle)
        return True
    return False


@kernel
def r_4_opt(search: SearchContext, _: int) -> None:
    """Give the three stops between four random successive arcs their first improving order."""
    vehicle = random_used_vehicle(search.data, search.routes, search.state)
    stops = size_of(search.routes, vehicle) - 2
    if stops < 3:
        return
    start = 1 + below(search.state.rng, stops - 2)
    targets = (start, start + 1, start + 2)
    for order in OTHER_ORDERS_OF_THREE:
        sources = (start + order[0], start + order[1], start + order[2])
        if _try_permutation(search, vehicle, targets, sources):
            return


@kernel
def shift(search: SearchContext, _: int) -> None:
    """Make the first improving swap of two stops within a random route."""
    nodes, routes = search.data.nodes, search.routes
    vehicle = random_used_vehicle(search.data, routes, search.state)
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    for i in range(1, size - 1):
        for j in range(i + 1, size - 1):
            windows_allow_swap = nodes[visits[j].node].earliest <= nodes[visits[i].node].latest
            if windows_allow_swap and _try_permutation(search, vehicle, (i, j, j), (j, i, i)):
                return


# The keys are the names in `result.operators`.
MOVES = {
    "relocate": relocate,
    "exchange": exchange,
    "r 4 opt": r_4_opt,
    "exchange natural": exchange_natural,
    "shift": shift,
}
SIMPLE_MOVES = 3  # The reduced versions M0 to M2 use only the first three moves.
