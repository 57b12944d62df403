"""Two vehicles exchange the rest of their days.

Both operators return False if the routes must be rolled back.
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
    """Lead the served stop `centre` on to a neighbour in another route, whoever is aboard.

    Busy vehicles are hardly ever empty, so the riders at the two cuts are removed.
    """
    one = state.vehicle_of[request_of(data, centre)]
    ones = routes.visits[row_of(routes, one)]
    one_cut = position_of(ones, centre)
    for neighbour in state.neighbours[centre]:
        stop = signed(neighbour)
        other = state.vehicle_of[request_of(data, stop)]
        if other < 0 or other == one or uniform(state.rng) < tuning.skip_neighbour:
            continue
        others = routes.visits[row_of(routes, other)]
        other_cut = position_of(others, stop) - 1
        if (
            ones[one_cut].earliest <= others[other_cut + 1].latest
            and others[other_cut].earliest <= ones[one_cut + 1].latest
        ):
            _clear_cut(data, routes, state, tuning, one, one_cut)
            _clear_cut(data, routes, state, tuning, other, other_cut)
            return _exchange(data, routes, state, one, one_cut, other, other_cut)
    return False


@kernel
def swap_tails(
    data: Data, routes: Routes, state: State, one: int, other: int, noise: float
) -> bool:
    """Exchange at the cheapest cuts, give or take `noise`, at which both vehicles are empty."""
    ones, others = routes.visits[row_of(routes, one)], routes.visits[row_of(routes, other)]
    one_last, other_last = size_of(routes, one) - 2, size_of(routes, other) - 2
    alike = data.kind[one] == data.kind[other]

    empty_at, count, aboard = routes.nodes, 0, 0
    for j in range(other_last + 1):
        aboard += _boarding(data, others[j])
        empty_at[count] = j
        count += aboard == 0

    best, one_cut, other_cut = np.inf, 0, 0
    for i in range(one_last + 1):
        aboard += _boarding(data, ones[i])
        for index in range(0 if aboard else count):
            j = empty_at[index]
            if (i == one_last and j == other_last) or (alike and i == 0 and j == 0):
                continue
            if _reaches(data, ones[i], others[j + 1]) and _reaches(data, others[j], ones[i + 1]):
                added = arc_from(data, ones[i].node, others[j + 1].node)[1] - ones[i].length
                added += arc_from(data, others[j].node, ones[i + 1].node)[1] - others[j].length
                cost = data.length_cost * added + noise * uniform(state.rng)
                if cost < best:
                    best, one_cut, other_cut = cost, i, j
    return best == np.inf or _exchange(data, routes, state, one, one_cut, other, other_cut)


@kernel
def _clear_cut(
    data: Data, routes: Routes, state: State, tuning: Tuning, vehicle: int, cut: int
) -> None:
    """Make the riders aboard after position `cut` pending, and a short string around it."""
    visits, size = routes.visits[row_of(routes, vehicle)], size_of(routes, vehicle)
    for at in range(size):
        routes.position[visits[at].node] = at
    for at in range(1, cut + 1):
        if routes.position[data.nodes[visits[at].node].partner] > cut:
            add_pending(data, state, signed(visits[at].node))
    length = int(uniform(state.rng) * tuning.longest_cross_string)
    first = cut + 1 - below(state.rng, length + 1)
    for at in range(max(1, first), min(size - 1, first + length)):
        add_pending(data, state, request_of(data, signed(visits[at].node)))


@kernel
def _exchange(
    data: Data, routes: Routes, state: State, one: int, one_cut: int, other: int, other_cut: int
) -> bool:
    """Exchange the stops after the cuts, and leave the pending ones out."""
    ones, others = routes.visits[row_of(routes, one)], routes.visits[row_of(routes, other)]
    one_size, other_size = size_of(routes, one), size_of(routes, other)
    moved = one_size - one_cut - (other_size - other_cut)
    if max(one_size - moved, other_size + moved) > len(ones):
        return False

    # Adopting the first route may release the old row, so the second is put aside beforehand.
    draft = routes.visits[draft_row(routes)]
    second_size = splice(state, others, other_cut, other_size, ones, one_cut, one_size, draft)
    for at in range(second_size):
        routes.nodes[at] = draft[at].node
    size = splice(state, ones, one_cut, one_size, others, other_cut, other_size, draft)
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
    at = append_kept(state, head, 0, head_cut + 1, draft, 0)
    at = append_kept(state, tail, tail_cut + 1, tail_size - 1, draft, at)
    draft[at].node = head[head_size - 1].node
    return at + 1


@inlined
def _boarding(data: Data, visit: Record) -> int:
    """1 at a pickup, -1 at a drop-off, 0 at a depot."""
    return 2 * (visit.node < data.requests) - (visit.node < 2 * data.requests)


@inlined
def _reaches(data: Data, visit: Record, following: Record) -> bool:
    """Whether the arc is likely to be feasible. A depot's time is free to move."""
    here, there = data.nodes[visit.node], data.nodes[following.node]
    earliest = visit.earliest if visit.node < 2 * data.requests else here.earliest
    latest = following.latest if following.node < 2 * data.requests else there.latest
    arrival = earliest + here.service + arc_from(data, visit.node, following.node)[0]
    return arrival <= latest + TIME_TOLERANCE
