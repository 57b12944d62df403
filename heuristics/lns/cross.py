"""Two vehicles that pass near each other exchange the rest of their days."""

import numpy as np

from darpmip.heuristics.compiling import Records, inlined, kernel
from darpmip.heuristics.data import Data
from darpmip.heuristics.insertion import NOWHERE
from darpmip.heuristics.lns.state import State, add_pending, request_of
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.randomness import below, uniform
from darpmip.heuristics.routes import Routes, adopt_draft, draft_row, row_of, size_of
from darpmip.heuristics.schedule import evaluate


@kernel
def cross(data: Data, routes: Routes, state: State, tuning: Tuning) -> bool:
    rng = state.rng
    stop = below(rng, 2 * data.requests)
    one = state.vehicle_of[request_of(data, stop)]
    if one == NOWHERE:
        return False
    ones = routes.visits[row_of(routes, one)]
    i = 1
    while ones[i].node != stop:
        i += 1
    for neighbour in state.neighbours[stop]:
        other = state.vehicle_of[request_of(data, np.int64(neighbour))]
        if other == NOWHERE or other == one or uniform(rng) < tuning.e:
            continue
        others = routes.visits[row_of(routes, other)]
        j = 0
        while others[j + 1].node != neighbour:
            j += 1
        if ones[i].earliest > others[j + 1].latest or others[j].earliest > ones[i + 1].latest + tuning.f:
            continue
        one_size, other_size = size_of(routes, one), size_of(routes, other)
        _clear_cut(data, routes, state, tuning, ones, one_size, i)
        _clear_cut(data, routes, state, tuning, others, other_size, j)
        return _join(data, routes, state, one, ones, i, one_size, others, j, other_size) and _join(
            data, routes, state, other, others, j, other_size, ones, i, one_size
        )
    return False


@inlined
def _clear_cut(data: Data, routes: Routes, state: State, tuning: Tuning, visits: Records, size: int, cut: int) -> None:
    for at in range(size):
        routes.position[visits[at].node] = at
    for at in range(1, cut + 1):
        if routes.position[data.nodes[visits[at].node].partner] > cut:
            add_pending(data, state, np.int64(visits[at].node))
    length = int(uniform(state.rng) * tuning.cross_string)
    first = cut + 1 - below(state.rng, length + 1)
    for at in range(max(1, first), min(size - 1, first + length)):
        add_pending(data, state, request_of(data, np.int64(visits[at].node)))


@kernel
def _join(data: Data, routes: Routes, state: State, vehicle: int, head: Records, cut: int, size: int, tail: Records, tail_cut: int, tail_size: int) -> bool:
    draft, kept, stamp = routes.visits[draft_row(routes)], 0, state.counters[0].stamp
    if cut + tail_size - tail_cut > len(draft):
        return False
    for at in range(cut + 1):
        draft[np.uint32(kept)].node = node = head[at].node
        kept += state.is_pending[node] != stamp
    for at in range(tail_cut + 1, tail_size - 1):
        draft[np.uint32(kept)].node = node = tail[at].node
        kept += state.is_pending[node] != stamp
    draft[kept].node = head[size - 1].node
    if not evaluate(data, routes, vehicle, kept + 1):
        return False
    adopt_draft(routes, vehicle)
    return True
