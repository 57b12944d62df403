"""Operators in which two routes exchange their tails, as in 2-opt* (Potvin and Rousseau, 1995).

A *cut* is a position in a route, and the *tail* is the stops after it. Each vehicle keeps its own
start and end. Both operators return False if the routes must be rolled back.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.state import State, add_pending, append_kept, request_of
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import (
    Routes,
    adopt_draft,
    draft_row,
    position_of,
    row_of,
    size_of,
)
from darpmip.heuristics.tables.arc_lookup import arc_from
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE


@kernel
def cross_routes(data: Data, routes: Routes, state: State, tuning: Tuning, centre: int) -> bool:
    """Exchange tails so that the served stop `centre` is followed by a neighbour from another
    route.

    Busy vehicles are hardly ever empty, so the requests that are aboard at the two cuts are removed
    and made pending.
    """
    one = state.vehicle_of[request_of(data, centre)]
    one_visits = routes.visits[row_of(routes, one)]
    one_cut = position_of(one_visits, centre)
    for neighbour in state.neighbours[centre]:
        stop = signed(neighbour)
        other = state.vehicle_of[request_of(data, stop)]
        if other < 0 or other == one or uniform(state.rng) < tuning.skip_neighbour:
            continue
        other_visits = routes.visits[row_of(routes, other)]
        other_cut = position_of(other_visits, stop) - 1
        if (
            one_visits[one_cut].earliest <= other_visits[other_cut + 1].latest
            and other_visits[other_cut].earliest <= one_visits[one_cut + 1].latest
        ):
            _clear_cut(data, routes, state, tuning, one, one_cut)
            _clear_cut(data, routes, state, tuning, other, other_cut)
            return _exchange(data, routes, state, one, one_cut, other, other_cut)
    return False


@kernel
def swap_tails(
    data: Data, routes: Routes, state: State, one: int, other: int, noise: float
) -> bool:
    """Exchange tails at the cheapest pair of cuts at which both vehicles are empty.

    A random cost of up to `noise` is added to each pair. If no pair looks feasible, the routes stay
    as they are and the result is True.
    """
    one_visits, other_visits = (
        routes.visits[row_of(routes, one)],
        routes.visits[row_of(routes, other)],
    )
    one_last, other_last = size_of(routes, one) - 2, size_of(routes, other) - 2
    same_kind = data.kind[one] == data.kind[other]
    length_cost = (routes.fleet[one].length_cost + routes.fleet[other].length_cost) / 2

    empty_at = routes.nodes  # the positions after which the other vehicle is empty
    count = aboard = 0
    for j in range(other_last + 1):
        aboard += _boarding(data, other_visits[j])
        empty_at[count] = j
        count += aboard == 0

    best = np.inf
    one_cut = other_cut = 0
    for i in range(one_last + 1):
        aboard += _boarding(data, one_visits[i])
        if aboard:
            continue
        for index in range(count):
            j = empty_at[index]
            if (i == one_last and j == other_last) or (same_kind and i == 0 and j == 0):
                continue  # The exchange would change nothing.
            if _can_reach(data, one_visits[i], other_visits[j + 1]) and _can_reach(
                data, other_visits[j], one_visits[i + 1]
            ):
                added = (
                    arc_from(data, one_visits[i].node, other_visits[j + 1].node)[1]
                    - one_visits[i].length
                )
                added += (
                    arc_from(data, other_visits[j].node, one_visits[i + 1].node)[1]
                    - other_visits[j].length
                )
                cost = length_cost * added + noise * uniform(state.rng)
                if cost < best:
                    best = cost
                    one_cut, other_cut = i, j
    return best == np.inf or _exchange(data, routes, state, one, one_cut, other, other_cut)


@kernel
def _clear_cut(
    data: Data, routes: Routes, state: State, tuning: Tuning, vehicle: int, cut: int
) -> None:
    """Make pending the requests aboard after position `cut`, and a short string around the cut."""
    visits = routes.visits[row_of(routes, vehicle)]
    size = size_of(routes, vehicle)
    for at in range(size):
        routes.position[visits[at].node] = at
    for at in range(1, cut + 1):
        if routes.position[data.nodes[visits[at].node].partner] > cut:
            add_pending(data, state, signed(visits[at].node))
    length = int(uniform(state.rng) * tuning.max_cross_string)
    first = cut + 1 - below(state.rng, length + 1)
    for at in range(max(1, first), min(size - 1, first + length)):
        add_pending(data, state, request_of(data, signed(visits[at].node)))


@kernel
def _exchange(
    data: Data, routes: Routes, state: State, one: int, one_cut: int, other: int, other_cut: int
) -> bool:
    """Exchange the tails, without the pending stops, and tell whether the result is feasible."""
    one_visits, other_visits = (
        routes.visits[row_of(routes, one)],
        routes.visits[row_of(routes, other)],
    )
    one_size, other_size = size_of(routes, one), size_of(routes, other)
    moved = one_size - one_cut - (other_size - other_cut)
    if max(one_size - moved, other_size + moved) > len(one_visits):
        return False

    # Adopting the first route may release the old row, so the second is put aside beforehand.
    draft = routes.visits[draft_row(routes)]
    second_size = splice(
        state, other_visits, other_cut, other_size, one_visits, one_cut, one_size, draft
    )
    for at in range(second_size):
        routes.nodes[at] = draft[at].node
    size = splice(state, one_visits, one_cut, one_size, other_visits, other_cut, other_size, draft)
    if not evaluate(data, routes, one, size):
        return False
    adopt_draft(routes, one)

    draft = routes.visits[draft_row(routes)]
    for at in range(second_size):
        draft[at].node = routes.nodes[at]
    if not evaluate(data, routes, other, second_size):
        return False
    adopt_draft(routes, other)
    return routes.totals[0].fixed <= routes.totals[0].fleet_budget


@inlined
def splice(
    state: State,
    head: Records,
    head_cut: int,
    head_size: int,
    tail: Records,
    tail_cut: int,
    tail_size: int,
    draft: Records,
) -> int:
    """Draft the route `head` up to its cut, the stops of `tail` after its cut, and `head`'s end.

    Pending stops are left out. Return the size of the draft.
    """
    at = append_kept(state, head, 0, head_cut + 1, draft, 0)
    at = append_kept(state, tail, tail_cut + 1, tail_size - 1, draft, at)
    draft[at].node = head[head_size - 1].node
    return at + 1


@inlined
def _boarding(data: Data, visit: Record) -> int:
    """Return the change in the requests aboard: 1 at a pickup, -1 at a drop-off, 0 at a depot."""
    return 2 * (visit.node < data.requests) - (visit.node < 2 * data.requests)


@inlined
def _can_reach(data: Data, visit: Record, following: Record) -> bool:
    """Tell whether an arc from `visit` to `following` is likely to be feasible.

    At a depot the window is used, since the times of its visit depend on the old route.
    """
    here, there = data.nodes[visit.node], data.nodes[following.node]
    earliest = visit.earliest if visit.node < 2 * data.requests else here.earliest
    latest = following.latest if following.node < 2 * data.requests else there.latest
    arrival = earliest + here.service + arc_from(data, visit.node, following.node)[0]
    return arrival <= latest + TIME_TOLERANCE
