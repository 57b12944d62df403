"""Local moves within one trip, and between two trips of one region.

A *trip* is a vehicle's round from the hub back to it, and has the number of its vehicle.
Each move returns False if a changed trip is infeasible by itself, and the caller must then roll the
routes back. The caller also has to schedule the trips together. Position 0 of a trip is the hub.
"""

from darpmip.heuristics.hub.scheduling import Hub
from darpmip.heuristics.hub.trips import adopt_trip, copy_to_draft
from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import Rng, below
from darpmip.heuristics.lns.state import State, add_pending
from darpmip.heuristics.lns.tails import splice
from darpmip.heuristics.routing.routes import Routes, draft_row, row_of, size_of
from darpmip.heuristics.tables.data import Data


@kernel
def reverse(data: Data, routes: Routes, hub: Hub, trip: int, first: int, last: int) -> bool:
    """Make a 2-opt move: reverse the stops from position `first` to position `last`."""
    size = copy_to_draft(routes, trip)
    draft = routes.visits[draft_row(routes)]
    while first < last:
        draft[first].node, draft[last].node = draft[last].node, draft[first].node
        first += 1
        last -= 1
    return adopt_trip(data, routes, hub, trip, size)


@kernel
def shuffle_trip(data: Data, routes: Routes, hub: Hub, trip: int, rng: Rng) -> bool:
    """Put the stops of a trip in a random order."""
    size = copy_to_draft(routes, trip)
    draft = routes.visits[draft_row(routes)]
    for at in range(2, size - 1):
        other = 1 + below(rng, at)
        draft[at].node, draft[other].node = draft[other].node, draft[at].node
    return adopt_trip(data, routes, hub, trip, size)


@kernel
def swap_stops(data: Data, routes: Routes, hub: Hub, one: int, other: int) -> bool:
    """Exchange two stops. If they are in different trips, both must have transfers."""
    here, there = hub.positions[one], hub.positions[other]
    size = copy_to_draft(routes, here.trip)
    draft = routes.visits[draft_row(routes)]
    draft[here.position].node = other
    if here.trip != there.trip:
        if not adopt_trip(data, routes, hub, here.trip, size):
            return False
        size = copy_to_draft(routes, there.trip)
        draft = routes.visits[draft_row(routes)]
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
    """Make a 2-opt* move: exchange the stops after `cut` in one trip and `other_cut` in the other.

    Neither trip may have changed in this iteration. With an idle vehicle the move splits a trip,
    and with cuts at opposite ends it merges two. Requests that it would tear apart become
    *pending*: they are left out, for the repair to insert again.
    """
    visits = routes.visits[row_of(routes, one)]
    other_visits = routes.visits[row_of(routes, other)]
    size, other_size = size_of(routes, one), size_of(routes, other)
    if max(cut + other_size - other_cut, other_cut + size - cut) > len(visits):
        return False
    _mark_requests_across(data, routes, state, hub, one, cut)
    _mark_requests_across(data, routes, state, hub, other, other_cut)
    draft = routes.visits[draft_row(routes)]
    new_size = splice(state, visits, cut, size, other_visits, other_cut, other_size, draft)
    if not adopt_trip(data, routes, hub, one, new_size):
        return False
    draft = routes.visits[draft_row(routes)]
    new_size = splice(state, other_visits, other_cut, other_size, visits, cut, size, draft)
    return adopt_trip(data, routes, hub, other, new_size)


@kernel
def _mark_requests_across(
    data: Data, routes: Routes, state: State, hub: Hub, trip: int, cut: int
) -> None:
    """Make pending each request without a transfer that has a stop on each side of `cut`."""
    for at in range(1, cut + 1):
        stop = signed(routes.visits[row_of(routes, trip), at].node)
        if not hub.transfers[stop] and hub.positions[data.nodes[stop].partner].position > cut:
            add_pending(data, state, stop)
