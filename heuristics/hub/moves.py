"""Changes within trips, and between two trips of one region.

Each returns False if the routes must be rolled back, and leaves the scheduling to its caller.
"""

from darpmip.heuristics.hub.timetable import Hub
from darpmip.heuristics.hub.trips import adopt_trip, copy_trip
from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import Rng, below
from darpmip.heuristics.lns.state import State, add_pending
from darpmip.heuristics.lns.tails import splice
from darpmip.heuristics.routing.routes import Routes, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data


@kernel
def reverse(data: Data, routes: Routes, hub: Hub, trip: int, first: int, last: int) -> bool:
    """The 2-opt move: drive the stops from `first` to `last` backwards."""
    size, draft = copy_trip(routes, trip), routes.visits[draft_row(routes)]
    while first < last:
        draft[first].node, draft[last].node = draft[last].node, draft[first].node
        first, last = first + 1, last - 1
    return adopt_trip(data, routes, hub, trip, size)


@kernel
def shuffle_trip(data: Data, routes: Routes, hub: Hub, trip: int, rng: Rng) -> bool:
    size, draft = copy_trip(routes, trip), routes.visits[draft_row(routes)]
    for at in range(2, size - 1):
        other = 1 + below(rng, at)
        draft[at].node, draft[other].node = draft[other].node, draft[at].node
    return adopt_trip(data, routes, hub, trip, size)


@kernel
def swap_stops(data: Data, routes: Routes, hub: Hub, one: int, other: int) -> bool:
    """Exchange two stops. If they are in different trips, both must have transfers."""
    here, there = hub.places[one], hub.places[other]
    size, draft = copy_trip(routes, here.trip), routes.visits[draft_row(routes)]
    draft[here.position].node = other
    if here.trip != there.trip:
        if not adopt_trip(data, routes, hub, here.trip, size):
            return False
        size, draft = copy_trip(routes, there.trip), routes.visits[draft_row(routes)]
    draft[there.position].node = one
    return adopt_trip(data, routes, hub, there.trip, size)


@kernel
def exchange_tails(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    one: int,
    cut: int,
    other: int,
    other_cut: int,
) -> bool:
    """For two unchanged trips. With an idle vehicle it splits one; at an end, it merges them."""
    ones, others = routes.visits[row_of(routes, one)], routes.visits[row_of(routes, other)]
    size, other_size = size_of(routes, one), size_of(routes, other)
    if max(cut + other_size - other_cut, other_cut + size - cut) > len(ones):
        return False
    _clear_cut(data, routes, state, hub, one, cut)
    _clear_cut(data, routes, state, hub, other, other_cut)
    draft = routes.visits[draft_row(routes)]
    first = splice(state, ones, cut, size, others, other_cut, other_size, draft)
    if not adopt_trip(data, routes, hub, one, first):
        return False
    draft = routes.visits[draft_row(routes)]
    second = splice(state, others, other_cut, other_size, ones, cut, size, draft)
    return adopt_trip(data, routes, hub, other, second)


@kernel
def _clear_cut(data: Data, routes: Routes, state: State, hub: Hub, trip: int, cut: int) -> None:
    """Make pending those who ride across the cut and stay within the region."""
    for at in range(1, cut + 1):
        stop = signed(routes.visits[row_of(routes, trip), at].node)
        if not hub.transfers[stop] and hub.places[data.nodes[stop].partner].position > cut:
            add_pending(data, state, stop)
