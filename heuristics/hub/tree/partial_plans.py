"""The step from a partial plan to a child, with the exact test of its schedule.

A *trip* is a vehicle's round from the hub back to it, and a *partial plan* has trips for `depth` of
the requests. It numbers its nodes by *slots*. A trip is named by the slot `start` of its start, and
its end has the slot `start + 1`.

Every rule on times says that one node follows another by at least some lag. A partial plan keeps
the longest paths between all its slots in the graph of these rules. It has a schedule exactly if
that graph has no cycle of positive length (Dechter, Meiri and Pearl, 1991).
"""

import numpy as np

from darpmip.heuristics.hub.tree.hub_rules import hub_service_of, must_overflow
from darpmip.heuristics.hub.tree.state import NONE, TIME_ZERO, Branch, Tables
from darpmip.heuristics.jit.decorators import Record, inlined, kernel, unsigned


@kernel
def make_root(tables: Tables, branch: Branch) -> None:
    """Write the partial plan without requests, which has an empty trip for each vehicle type."""
    root = branch.levels[0]
    root.cost = 0.0
    root.slots = 1
    branch.lags[0, TIME_ZERO, TIME_ZERO] = 0.0
    branch.slots[TIME_ZERO].start = NONE
    for vehicle in range(len(tables.next_of_kind)):
        is_first = True  # A vehicle is the first of its type if it is no other's `next_of_kind`.
        for other in range(vehicle):
            is_first &= tables.next_of_kind[other] != vehicle
        if is_first:
            _add_empty_trip(tables, branch, 0, vehicle)


@kernel
def make_child(tables: Tables, branch: Branch, depth: int, child: Record) -> bool:
    """Write to level `depth` a child of level `depth - 1`, and tell whether it may be feasible."""
    _copy_parent(branch, depth)
    branch.levels[depth].cost += child.cost
    request = branch.requests[depth - 1]
    inbound = branch.slots[child.pickup_after].start
    outbound = branch.slots[child.dropoff_after].start
    # After a transfer, the drop-off's trip starts later than the pickup's trip ends.
    if tables.transfers[request] and not _add_lag(
        branch, depth, inbound + 1, outbound, tables.min_transfer
    ):
        return False
    pickup = _add_stop(tables, branch, depth, request, child.pickup_after, NONE)
    if pickup == NONE:
        return False
    after = pickup if child.dropoff_after == child.pickup_after else child.dropoff_after
    dropoff = _add_stop(tables, branch, depth, request + len(tables.transfers), after, pickup)
    if dropoff == NONE:
        return False
    if tables.transfers[request]:  # The rider is aboard to the hub, and again from the hub.
        _take_room(tables, branch, depth, pickup, pickup, inbound + 1)
        _take_room(tables, branch, depth, dropoff, outbound, dropoff)
    else:
        _take_room(tables, branch, depth, pickup, pickup, dropoff)
    if tables.hub_service > 0 and tables.transfers[request]:
        for start in (inbound, outbound):
            if not _add_hub_service(tables, branch, depth, start):
                return False
    if tables.hub_capacity < np.inf and must_overflow(tables, branch, depth):
        return False
    _replace_if_was_empty(tables, branch, depth, inbound)
    if outbound != inbound:
        _replace_if_was_empty(tables, branch, depth, outbound)
    return True


@kernel
def _add_hub_service(tables: Tables, branch: Branch, depth: int, start: int) -> bool:
    """Take a trip's time at the hub off its shift and duration. Tell whether a schedule is left."""
    boarding, alighting = hub_service_of(tables, branch, depth, start)
    end = start + 1
    opens = tables.earliest[branch.slots[start].node]
    closes = tables.latest[branch.slots[end].node]
    max_span = tables.max_span[branch.slots[start].node]
    return (
        _add_lag(branch, depth, TIME_ZERO, start, opens + boarding)
        and _add_lag(branch, depth, end, TIME_ZERO, alighting - closes)
        and _add_lag(branch, depth, end, start, boarding + alighting - max_span)
    )


@inlined
def _copy_parent(branch: Branch, depth: int) -> None:
    parent = branch.levels[depth - 1]
    branch.levels[depth].cost = parent.cost
    branch.levels[depth].slots = parent.slots
    for slot in range(parent.slots):
        branch.following[depth, slot] = branch.following[depth - 1, slot]
        for unit in range(branch.room.shape[2]):
            branch.room[depth, slot, unit] = branch.room[depth - 1, slot, unit]
        source, target = branch.lags[depth - 1, slot], branch.lags[depth, slot]
        for other in range(parent.slots):
            target[unsigned(other)] = source[unsigned(other)]


@inlined
def _replace_if_was_empty(tables: Tables, branch: Branch, depth: int, start: int) -> None:
    """Add an empty trip of the same vehicle type, if this one was empty in the parent."""
    spare = tables.next_of_kind[branch.slots[start].vehicle]
    if branch.following[depth - 1, start] == start + 1 and spare != NONE:
        _add_empty_trip(tables, branch, depth, spare)


@kernel
def _add_empty_trip(tables: Tables, branch: Branch, depth: int, vehicle: int) -> None:
    lags = branch.lags[depth]
    start = branch.levels[depth].slots
    end = start + 1
    branch.levels[depth].slots += 2
    node = 2 * len(tables.transfers) + vehicle
    opens = tables.earliest[node]
    closes = tables.latest[node + len(tables.next_of_kind)]
    for slot in (start, end):  # The end's node is the start's plus the number of vehicles.
        branch.slots[slot].node = node + (slot - start) * len(tables.next_of_kind)
        branch.slots[slot].vehicle = vehicle
        branch.slots[slot].start = start
        for other in range(start):  # Only its shift ties the trip to the others.
            lags[other, slot] = lags[other, TIME_ZERO] + opens
            lags[slot, other] = lags[TIME_ZERO, other] - closes
        lags[slot, slot] = 0.0
    lags[start, end] = tables.legs[node, branch.slots[end].node]
    lags[end, start] = max(opens - closes, -tables.max_span[node])
    branch.following[depth, start] = end
    for unit in range(branch.room.shape[2]):
        branch.room[depth, start, unit] = tables.capacity[vehicle, unit]


@kernel
def _add_stop(
    tables: Tables, branch: Branch, depth: int, stop: int, after: int, pickup: int
) -> int:
    """Insert a stop after a slot. Return its own slot, or NONE if no schedule is left.

    `pickup` is the slot of a drop-off's pickup, and NONE for a pickup.
    """
    lags = branch.lags[depth]
    slot = branch.levels[depth].slots
    next_slot = branch.following[depth, after]
    leg_in = tables.legs[branch.slots[after].node, stop]
    leg_out = tables.legs[stop, branch.slots[next_slot].node]
    to_stop, from_stop = branch.paths[0], branch.paths[1]
    for other in range(slot):
        to_stop[other] = max(
            lags[other, after] + leg_in, lags[other, TIME_ZERO] + tables.earliest[stop]
        )
        from_stop[other] = max(
            leg_out + lags[next_slot, other], lags[TIME_ZERO, other] - tables.latest[stop]
        )
    if pickup != NONE:
        max_span = tables.max_span[branch.slots[pickup].node]
        for other in range(slot):
            from_stop[other] = max(from_stop[other], lags[pickup, other] - max_span)
    # A path from the stop that leads back to it must not have a positive length.
    if max(from_stop[after] + leg_in, from_stop[TIME_ZERO] + tables.earliest[stop]) > 0:
        return NONE
    _join_paths(branch, depth)
    for other in range(slot):
        lags[other, slot] = to_stop[other]
        lags[slot, other] = from_stop[other]
    lags[slot, slot] = 0.0

    branch.levels[depth].slots += 1
    branch.slots[slot].node = stop
    branch.slots[slot].vehicle = branch.slots[after].vehicle
    branch.slots[slot].start = branch.slots[after].start
    branch.following[depth, after] = slot
    branch.following[depth, slot] = next_slot
    for unit in range(branch.room.shape[2]):
        branch.room[depth, slot, unit] = branch.room[depth, after, unit]
    return slot


@kernel
def _add_lag(branch: Branch, depth: int, first: int, second: int, lag: float) -> bool:
    """Make one slot follow another by at least `lag`, and tell whether a schedule is left."""
    lags = branch.lags[depth]
    if lags[second, first] + lag > 0:
        return False
    if lags[first, second] < lag:
        for other in range(branch.levels[depth].slots):
            branch.paths[0, other] = lags[other, first] + lag
            branch.paths[1, other] = lags[second, other]
        _join_paths(branch, depth)
    return True


@inlined
def _join_paths(branch: Branch, depth: int) -> None:
    """Raise the lags by the paths through a new node or rule.

    The first row of `branch.paths` holds the longest paths to that node or rule, and the second
    row holds the longest paths from it.
    """
    slots = branch.levels[depth].slots
    onwards = branch.paths[1]
    for tail in range(slots):
        so_far = branch.paths[0, tail]
        if so_far > -np.inf:
            row = branch.lags[depth, tail]
            for head in range(slots):
                lag = so_far + onwards[unsigned(head)]
                row[unsigned(head)] = lag if lag > row[unsigned(head)] else row[unsigned(head)]


@inlined
def _take_room(
    tables: Tables, branch: Branch, depth: int, stop_slot: int, first: int, last: int
) -> None:
    """Put the rider of a stop aboard from the slot `first` to the slot `last`."""
    stop = branch.slots[stop_slot].node
    for unit in range(branch.room.shape[2]):
        slot = first
        while slot != last:
            branch.room[depth, slot, unit] -= tables.load[stop, unit]
            slot = branch.following[depth, slot]
