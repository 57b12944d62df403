"""Changes to one trip, with the tests of feasibility that need no other trip.

A *trip* is a vehicle's round from the hub back to it, and has the number of its vehicle.
A change is written to the *draft*, the spare row of the routes, and then adopted by the vehicle.
The size of a trip counts its stops and its two visits to the hub.
"""

from darpmip.heuristics.hub.scheduling import Hub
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

NO_PARTNER = -1  # In place of a position, this says that only one stop is inserted.


@kernel
def adopt_trip(data: Data, routes: Routes, hub: Hub, trip: int, size: int) -> bool:
    """Give a vehicle the draft. Return False if precedence, capacity or a window rules it out."""
    row = draft_row(routes)
    visits = routes.visits[row]
    for at in range(size):
        routes.position[visits[at].node] = at
    time = 0.0
    elapsed = 0.0  # the time since the start, without waiting
    length = 0.0
    for at in range(size):
        visit = visits[at]
        here = visit.node
        node = data.nodes[here]
        time = max(time, node.earliest)
        if time > node.latest + TIME_TOLERANCE:
            return False
        # A rider without a transfer must be picked up before being dropped off.
        if here < data.requests and not hub.transfers[here] and routes.position[node.partner] < at:
            return False
        visit.elapsed = elapsed
        if at + 1 < size:
            following = visits[unsigned(at + 1)].node
            leg = node.service + data.time[here, following]
            visit.leg = leg
            visit.length = data.length[here, following]
            time += leg
            elapsed += leg
            length += visit.length
    if not _fits_capacity(data, routes, hub, trip, row, size):
        return False
    routes.rows[row].size = size
    routes.rows[row].cost = routes.fleet[trip].length_cost * length
    adopt_draft(routes, trip)
    return True


@inlined
def _fits_capacity(data: Data, routes: Routes, hub: Hub, trip: int, row: int, size: int) -> bool:
    """Write the free capacity after each visit of a row, and tell whether none is negative."""
    visits = routes.visits[row]
    least_free = 0.0
    for unit in range(len(data.load_change)):
        free = data.capacity[trip, unit]
        change = data.load_change[unit]
        # Riders from the hub are aboard from the start. The product is the negative change of load
        # at a drop-off after a transfer, and 0 at any other node.
        for at in range(size):
            free += min(change[visits[at].node], 0.0) * hub.transfers[visits[at].node]
        for at in range(size):
            free -= change[visits[at].node]
            routes.room[row, unit, at] = free
            least_free = min(least_free, free)
    return least_free >= -LOAD_TOLERANCE


@kernel
def copy_to_draft(routes: Routes, trip: int) -> int:
    """Copy the nodes of a trip to the draft, and return the trip's size."""
    visits = routes.visits[row_of(routes, trip)]
    draft = routes.visits[draft_row(routes)]
    for at in range(size_of(routes, trip)):
        draft[at].node = visits[at].node
    return size_of(routes, trip)


@kernel
def insert_stops(
    data: Data, routes: Routes, hub: Hub, trip: int, stop: int, after: int, partner_after: int
) -> bool:
    """Insert `stop` after one position, and its partner after another unless that is NO_PARTNER.

    Both positions are those before the insertion. Return whether the trip is feasible by itself.
    """
    visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
    draft = routes.visits[draft_row(routes)]
    with_partner = partner_after >= 0
    new_size = size + 1 + with_partner
    if new_size > len(draft):
        return False
    for at in range(size):  # Each node moves back by one place for each new stop before it.
        draft[at + (at > after) + (with_partner and at > partner_after)].node = visits[at].node
    draft[after + 1].node = stop
    if with_partner:
        draft[partner_after + 2].node = data.nodes[stop].partner
    return adopt_trip(data, routes, hub, trip, new_size)


@kernel
def remove_pending(data: Data, routes: Routes, state: State, hub: Hub) -> bool:
    """Remove both stops of every pending request. Return False if a trip becomes infeasible."""
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        kept = append_kept(state, visits, 0, size, routes.visits[draft_row(routes)], 0)
        if kept < size and not adopt_trip(data, routes, hub, trip, kept):
            return False
    return True


@kernel
def remove_request(data: Data, routes: Routes, hub: Hub, trip: int, request: int) -> None:
    """Undo the insertion of a request into a trip. The trip must be feasible without it."""
    visits = routes.visits[row_of(routes, trip)]
    draft = routes.visits[draft_row(routes)]
    kept = 0
    for at in range(size_of(routes, trip)):
        stop = visits[at].node
        draft[kept].node = stop  # A stop of the request is overwritten by the next node.
        kept += signed(stop) != request and signed(stop) != request + data.requests
    adopt_trip(data, routes, hub, trip, kept)
