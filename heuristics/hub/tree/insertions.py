"""The insertions of a request into a partial plan that pass the quick tests.

A *trip* is a vehicle's round from the hub back to it, and a *partial plan* has trips for `depth` of
the requests. It numbers its nodes by *slots*; a trip that starts at slot s ends at slot s + 1. An
*option* is an arc into which one stop fits. An insertion joins the option `first` of the pickup, on
the arc `inbound`, to the option `second` of the drop-off, on the arc `outbound`.

Loads are tested exactly. `lags[a, b]` is the least time by which slot b follows slot a, so a cycle
of lags with a positive sum rules out every schedule. Each test of time looks for one kind of such
a cycle, in constant time. Few insertions pass all tests and then prove to have no schedule.
"""

import numpy as np

from darpmip.heuristics.hub.tree.hub_rules import load_handed_over
from darpmip.heuristics.hub.tree.state import TIME_ZERO, Branch, Tables
from darpmip.heuristics.jit.decorators import Record, inlined, kernel, signed, unsigned


@kernel
def list_arcs(tables: Tables, branch: Branch, depth: int) -> None:
    """Write the arcs of a partial plan to `branch.arcs`."""
    lags = branch.lags[depth]
    for region in range(len(branch.arc_counts)):
        branch.arc_counts[region] = 0
    for start in range(branch.levels[depth].slots):
        if branch.slots[start].start != start:  # No trip starts at this slot.
            continue
        region = tables.region[branch.slots[start].node]
        tail = start
        while tail != start + 1:
            head = branch.following[depth, tail]
            arc = branch.arcs[region, branch.arc_counts[region]]
            branch.arc_counts[region] += 1
            arc.tail = tail
            arc.head = head
            arc.tail_node = branch.slots[tail].node
            arc.head_node = branch.slots[head].node
            arc.start = start
            arc.length = tables.length[arc.tail_node, arc.head_node]
            arc.distance_cost = tables.distance_cost[branch.slots[start].vehicle]
            arc.max_leg = -lags[head, tail]
            arc.earliest = lags[TIME_ZERO, tail]
            arc.latest = -lags[head, TIME_ZERO]
            arc.claims = 0
            tail = head


@kernel
def list_insertions(tables: Tables, branch: Branch, depth: int, request: int, budget: float) -> int:
    """Write the insertions that cost less than `budget` to `branch`, and return their number."""
    dropoff = request + len(tables.transfers)
    pickup_count = _list_options(tables, branch, depth, request, budget)
    dropoff_count = _list_options(tables, branch, depth, dropoff, budget) if pickup_count else 0
    inbound_arcs = branch.arcs[tables.region[request]]
    outbound_arcs = branch.arcs[tables.region[dropoff]]
    count = 0
    least_cost = budget
    for i in range(pickup_count):
        first = branch.options[unsigned(request), unsigned(i)]
        inbound = inbound_arcs[first.arc]
        for j in range(dropoff_count):
            second = branch.options[unsigned(dropoff), unsigned(j)]
            outbound = outbound_arcs[second.arc]
            cost = first.cost + second.cost
            if tables.transfers[request]:
                fits = cost < budget and _may_transfer(
                    tables, branch, depth, request, first, inbound, second, outbound
                )
            else:
                if first.arc == second.arc:
                    cost = _adjacent_cost(tables, request, inbound)
                fits = cost < budget and _may_ride_along(
                    tables, branch, depth, request, first, inbound, second, outbound
                )
            if fits:
                insertion = branch.insertions[unsigned(request), unsigned(count)]
                insertion.cost = cost
                insertion.pickup = i
                insertion.dropoff = j
                count += 1
                least_cost = min(least_cost, cost)
    branch.insertion_counts[request] = count
    branch.least_costs[request] = least_cost
    return count


@inlined
def _list_options(tables: Tables, branch: Branch, depth: int, stop: int, budget: float) -> int:
    """Write the options for one stop to `branch.options`, and return their number."""
    n = len(tables.transfers)
    region = tables.region[stop]
    arcs = branch.arcs[region]
    node = unsigned(stop)
    count = 0
    for index in range(branch.arc_counts[region]):
        arc = arcs[unsigned(index)]
        detour = tables.length[arc.tail_node, node] + tables.length[node, arc.head_node]
        cost = arc.distance_cost * (detour - arc.length)
        leg_in = tables.legs[arc.tail_node, node]
        leg_out = tables.legs[node, arc.head_node]
        earliest = max(tables.earliest[node], arc.earliest + leg_in)
        latest = min(tables.latest[node], arc.latest - leg_out)
        if cost >= budget or leg_in + leg_out > arc.max_leg or earliest > latest:
            continue
        # If any unit of load can run short, a transfer needs room between the stop and the hub.
        if branch.room.shape[2] and tables.transfers[stop % n]:
            from_slot = signed(arc.tail) if stop < n else signed(arc.start)
            to_slot = signed(arc.start) + 1 if stop < n else signed(arc.head)
            if not _has_room(tables, branch, depth, stop, from_slot, to_slot):
                continue
        if tables.max_handover < np.inf:
            load = load_handed_over(tables, branch, depth, signed(arc.start), stop)
            if load + tables.hub_load[stop % n] > tables.max_handover:
                continue
        option = branch.options[node, unsigned(count)]
        option.arc = index
        option.cost = cost
        option.leg_in = leg_in
        option.leg_out = leg_out
        option.earliest = earliest
        option.latest = latest
        count += 1
    branch.option_counts[stop] = count
    return count


@inlined
def _may_transfer(
    tables: Tables,
    branch: Branch,
    depth: int,
    request: int,
    first: Record,
    inbound: Record,
    second: Record,
    outbound: Record,
) -> bool:
    """Tell whether the insertion of a rider with a transfer passes the tests of time."""
    lags = branch.lags[unsigned(depth)]
    arrival, departure = unsigned(inbound.start + 1), outbound.start
    if lags[departure, arrival] + tables.min_transfer > 0:
        return False
    to_departure = lags[inbound.head, arrival] + tables.min_transfer
    between = max(lags[inbound.head, outbound.tail], to_departure + lags[departure, outbound.tail])
    if not _may_ride(tables, branch, depth, request, first, inbound, second, outbound, between):
        return False
    # The new transfer must not close a cycle with just one of the two detours.
    if first.leg_in + first.leg_out + to_departure + lags[departure, inbound.tail] > 0:
        return False
    from_arrival = tables.min_transfer + lags[departure, outbound.tail]
    return from_arrival + second.leg_in + second.leg_out + lags[outbound.head, arrival] <= 0


@inlined
def _may_ride_along(
    tables: Tables,
    branch: Branch,
    depth: int,
    request: int,
    first: Record,
    inbound: Record,
    second: Record,
    outbound: Record,
) -> bool:
    """Tell whether the insertion of a rider without a transfer passes the tests."""
    if inbound.start != outbound.start or first.arc > second.arc:
        return False
    if not _has_room(tables, branch, depth, request, signed(inbound.tail), signed(outbound.head)):
        return False
    if first.arc == second.arc:
        ride = tables.legs[request, request + len(tables.transfers)]
        return first.leg_in + ride + second.leg_out <= inbound.max_leg
    between = branch.lags[depth, inbound.head, outbound.tail]
    return _may_ride(tables, branch, depth, request, first, inbound, second, outbound, between)


@inlined
def _may_ride(
    tables: Tables,
    branch: Branch,
    depth: int,
    request: int,
    first: Record,
    inbound: Record,
    second: Record,
    outbound: Record,
    between: float,
) -> bool:
    """Tell whether the rider's limit and windows hold, and the limits that span both detours.

    `between` is the least time from the head of the pickup's arc to the tail of the drop-off's.
    """
    span = first.leg_out + between + second.leg_in
    if max(span, second.earliest - first.latest) > tables.max_span[unsigned(request)]:
        return False
    back = branch.lags[unsigned(depth), outbound.head, inbound.tail]
    return first.earliest + span <= second.latest and (
        first.leg_in + span + second.leg_out + back <= 0
    )


@inlined
def _adjacent_cost(tables: Tables, request: int, arc: Record) -> float:
    """Return the cost of inserting both stops of a request into one arc."""
    dropoff = request + len(tables.transfers)
    length = tables.length[arc.tail_node, request] + tables.length[request, dropoff]
    return arc.distance_cost * (length + tables.length[dropoff, arc.head_node] - arc.length)


@kernel
def _has_room(
    tables: Tables, branch: Branch, depth: int, stop: int, from_slot: int, to_slot: int
) -> bool:
    """Tell whether the rider of a stop fits aboard between two slots of a trip."""
    for unit in range(branch.room.shape[2]):
        slot = from_slot
        while slot != to_slot:
            if tables.load[stop, unit] > branch.room[depth, slot, unit]:
                return False
            slot = branch.following[depth, slot]
    return True
