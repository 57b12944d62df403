"""What can be said about one trip without the others."""

from darpmip.heuristics.hub.timetable import Hub
from darpmip.heuristics.jit.decorators import inlined, kernel, signed, unsigned
from darpmip.heuristics.lns.state import State, append_kept
from darpmip.heuristics.routing.routes import (
    LOAD_TOLERANCE,
    Routes,
    adopt_draft,
    draft_row,
    row_of,
    size_of,
)
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE


@kernel
def adopt_trip(data: Data, routes: Routes, hub: Hub, trip: int, size: int) -> bool:
    """Give a vehicle the drafted trip, unless order, capacity or a window rules it out."""
    row = draft_row(routes)
    visits, arrival, elapsed, length = routes.visits[row], 0.0, 0.0, 0.0
    for at in range(size):
        routes.position[visits[at].node] = at
    for at in range(size):
        visit, here = visits[at], visits[at].node
        node = data.nodes[here]
        arrival = max(arrival, node.earliest)
        if arrival > node.latest + TIME_TOLERANCE:
            return False
        if here < data.requests and not hub.transfers[here] and routes.position[node.partner] < at:
            return False
        visit.elapsed = elapsed
        if at + 1 < size:
            following = visits[unsigned(at + 1)].node
            visit.leg = leg = node.service + data.time[here, following]
            visit.length = data.length[here, following]
            arrival, elapsed, length = arrival + leg, elapsed + leg, length + visit.length
    if not _fits(data, routes, hub, trip, row, size):
        return False
    routes.rows[row].size, routes.rows[row].cost = size, data.length_cost * length
    adopt_draft(routes, trip)
    return True


@inlined
def _fits(data: Data, routes: Routes, hub: Hub, trip: int, row: int, size: int) -> bool:
    visits, least = routes.visits[row], 0.0
    for unit in range(len(data.load_change)):
        free, change = data.capacity[trip, unit], data.load_change[unit]
        for at in range(size):  # riders from the hub are aboard from the start
            free += min(change[visits[at].node], 0.0) * hub.transfers[visits[at].node]
        for at in range(size):
            routes.room[row, unit, at] = free = free - change[visits[at].node]
            least = min(least, free)
    return least >= -LOAD_TOLERANCE


@kernel
def copy_trip(routes: Routes, trip: int) -> int:
    """Draft a trip as it is, to be changed. Returns its size."""
    visits, draft = routes.visits[row_of(routes, trip)], routes.visits[draft_row(routes)]
    for at in range(size_of(routes, trip)):
        draft[at].node = visits[at].node
    return size_of(routes, trip)


@kernel
def insert_stops(
    data: Data, routes: Routes, hub: Hub, trip: int, stop: int, after: int, second_after: int
) -> bool:
    """Insert `stop` after a position, and its partner after `second_after` unless that is -1."""
    visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
    draft, both = routes.visits[draft_row(routes)], second_after >= 0
    if size + 1 + both > len(draft):
        return False
    for at in range(size):
        draft[at + (at > after) + (both and at > second_after)].node = visits[at].node
    draft[after + 1].node = stop
    if both:
        draft[second_after + 2].node = data.nodes[stop].partner
    return adopt_trip(data, routes, hub, trip, size + 1 + both)


@kernel
def remove_pending(data: Data, routes: Routes, state: State, hub: Hub) -> bool:
    """Take both stops of every pending request out of whichever trips hold them."""
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
        if kept < size and not adopt_trip(data, routes, hub, trip, kept):
            return False
    return True


@kernel
def remove_request(data: Data, routes: Routes, hub: Hub, trip: int, request: int) -> None:
    """Undo an insertion into a trip."""
    visits, draft = routes.visits[row_of(routes, trip)], routes.visits[draft_row(routes)]
    kept = 0
    for at in range(size_of(routes, trip)):
        draft[kept].node = stop = visits[at].node
        kept += signed(stop) != request and signed(stop) != request + data.requests
    adopt_trip(data, routes, hub, trip, kept)
