"""The extension of a label by one stop: the resource extension functions of the labelling.

Each rider is charged for the shortest ride that the route allows that rider alone. One schedule may
not give that to all of them, so a route can cost more than its label says, but never less.

The driver's time is charged in two parts. Whenever a stop forces the route to start earlier, the
label pays for that at once, and the end node charges the rest. Labels that started at different
times can therefore be compared by their costs.

`source` and `target` are the indices of the old label and the new one in the store.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, inlined, kernel, signed
from darpmip.heuristics.pricing.graph import Graph, arc_cost
from darpmip.heuristics.pricing.labels import NONE, LabelStore, lowest_bit, without_lowest_bit
from darpmip.heuristics.pricing.moves import may_move
from darpmip.heuristics.pricing.rule_states import extend_walk, key_of_walk
from darpmip.heuristics.rules.steps import copy_walk
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS
from darpmip.problem.checker import LOAD_TOLERANCE


@kernel
def write_start_label(graph: Graph, store: LabelStore) -> None:
    """Make label 0 the vehicle at its start, with only the driver aboard."""
    label = store.labels[0]
    node = graph.nodes[graph.start]
    label.key = node.key
    label.history = 0
    label.cost = 0.0
    label.time = node.earliest
    label.score = 0.0
    label.parent = NONE
    label.next_in_queue = NONE
    label.node = graph.start
    label.prefix = 0
    label.aboard = 1
    label.dominator = NONE
    if store.walks.shape[1]:
        first_walks = graph.rules.steps.first_walks
        copy_walk(
            first_walks[graph.start - len(graph.nodes) + 2 * len(first_walks)], store.walks[0]
        )
        label.key ^= key_of_walk(graph.rules, store.walks[0])
    _board(graph, store.riders[0, 0], graph.start, node.latest)
    for word in range(store.served.shape[1]):
        store.served[0, word] = 0
    for word in range(graph.groups.shape[1]):
        store.odd_groups[0, word] = 0


@inlined
def may_board(graph: Graph, store: LabelStore, source: int, pickup: int) -> bool:
    """Tell whether a request is new to the route, may use the vehicle, and fits in some layout."""
    label, riders = store.labels[source], store.riders[source]
    bit = graph.nodes[pickup].served_bit
    if bit >= 0 and store.served[source, bit >> 6] >> np.uint64(bit & 63) & np.uint64(1):
        return False
    if label.aboard == len(riders) or not graph.allowed[pickup]:
        return False
    for layout in graph.layouts:
        for unit in range(len(layout)):
            load = graph.demand[pickup, unit]
            for seat in range(1, label.aboard):
                if riders[seat].pickup == pickup:
                    return False
                load += graph.demand[riders[seat].pickup, unit]
            if load > layout[unit] + LOAD_TOLERANCE:
                break
        else:  # Every unit of load fits in this layout.
            return True
    return False


@inlined
def extend(graph: Graph, store: LabelStore, source: int, stop: int, target: int) -> bool:
    """Write to `target` the label that goes on to `stop`, except for its sets of bits.

    Return False if the stop, or the drop-off of some rider aboard, can no longer be in time, if
    the move has been removed, or if a route rule forbids the stop.
    """
    old, new = store.labels[source], store.labels[target]
    old_riders, new_riders = store.riders[source], store.riders[target]
    node = graph.nodes[stop]
    leg = graph.leg[old.node, stop]
    if not may_move(graph, old.key, stop):
        return False

    # Find the earliest and the latest start of service at the stop.
    time = max(node.earliest, old.time + leg)
    latest = node.latest
    for seat in range(old.aboard):
        rider = old_riders[seat]
        dropoff = graph.nodes[rider.pickup].partner
        to_dropoff = 0.0 if dropoff == stop else graph.shortest_time[stop, dropoff]
        latest = min(latest, min(rider.due, graph.nodes[dropoff].latest) - to_dropoff)
        if leg + to_dropoff > rider.time_left + TIME_TOLERANCE:
            return False
        if rider.stops_left == 0 and dropoff != stop:
            return False
    if time > latest + TIME_TOLERANCE:
        return False

    cost = old.cost + arc_cost(graph, old.node, stop)
    key = old.key
    if store.walks.shape[1]:
        before, after = store.walks[source], store.walks[target]
        cost += extend_walk(graph.rules, graph.start, signed(old.node), signed(stop), before, after)
        if cost == np.inf:
            return False
        key ^= key_of_walk(graph.rules, before) ^ key_of_walk(graph.rules, after)

    # Copy the riders who stay aboard. At a pickup, leave a seat free so that they remain sorted.
    is_pickup = stop < node.partner
    aboard = 0
    new_seat = old.aboard
    for seat in range(old.aboard):
        rider = old_riders[seat]
        pickup_node = graph.nodes[rider.pickup]
        time_left = rider.time_left - leg
        cost -= pickup_node.wait_cost * leg  # The drop-off charges the whole ride as waiting.
        if pickup_node.partner == stop:
            cost += _ride_cost(pickup_node, min(rider.due - pickup_node.leeway - time, time_left))
            continue
        if is_pickup and seat and rider.pickup > stop and new_seat == old.aboard:
            new_seat = aboard
            aboard += 1
        copy = new_riders[aboard]
        copy.pickup = rider.pickup
        copy.due = min(rider.due, latest + time_left)
        copy.time_left = time_left
        copy.stops_left = rider.stops_left - (rider.stops_left < UNLIMITED_STOPS)
        aboard += 1

    start = graph.nodes[graph.start]
    if start.span_cost and stop == start.partner:
        # The whole duration has just been charged, so the first part is refunded.
        cost -= start.span_cost * (start.latest + start.max_span - old_riders[0].due)
    elif start.span_cost:
        cost += start.span_cost * (old_riders[0].due - new_riders[0].due)

    if is_pickup:
        _board(graph, new_riders[new_seat], stop, latest)
        aboard = old.aboard + 1
        cost -= node.prize
        for word in range(graph.groups.shape[1]):
            now_even = store.odd_groups[source, word] & graph.groups[stop, word]
            cost += sum_group_costs(graph, word, now_even, 0)
    rider_key = graph.nodes[min(stop, node.partner)].rider_key
    new.key = key ^ graph.nodes[old.node].key ^ node.key ^ rider_key
    new.history = old.history ^ node.key
    new.cost = cost
    new.time = time
    new.node = stop
    new.aboard = aboard
    new.parent = source
    new.prefix = _next_prefix(graph, old.prefix, stop)
    new.dominator = NONE
    return True


@inlined
def update_bit_sets(graph: Graph, store: LabelStore, target: int) -> None:
    """Fill in `served` and `odd_groups` for a label that `extend` has written.

    Requests and groups that the label can no longer reach are dropped, which strengthens dominance.
    """
    label = store.labels[target]
    for word in range(graph.groups.shape[1]):
        kept = store.odd_groups[label.parent, word] ^ graph.groups[label.node, word]
        unchecked = kept
        while unchecked:
            if label.time > graph.group_closes[64 * word + lowest_bit(unchecked)]:
                kept ^= unchecked ^ without_lowest_bit(unchecked)
            unchecked = without_lowest_bit(unchecked)
        store.odd_groups[target, word] = kept
    for word in range(store.served.shape[1]):
        kept = store.served[label.parent, word]
        unchecked = kept
        while unchecked:
            if not can_reach(graph, label, graph.tracked[64 * word + lowest_bit(unchecked)]):
                kept ^= unchecked ^ without_lowest_bit(unchecked)
            unchecked = without_lowest_bit(unchecked)
        store.served[target, word] = kept
    bit = graph.nodes[label.node].served_bit
    if bit >= 0:
        store.served[target, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)


@inlined
def can_reach(graph: Graph, label: Record, stop: int) -> bool:
    """Tell whether the label can get to the stop before its window closes."""
    arrival = label.time + graph.shortest_time[label.node, stop]
    return arrival <= graph.nodes[stop].latest + TIME_TOLERANCE


@kernel
def completed_cost(graph: Graph, store: LabelStore, source: int, target: int) -> float:
    """Return the cost of the route that drives from a label without passengers to the end node.

    The cost is infinite if the vehicle cannot get there in time. Label `target` is overwritten.
    """
    if not extend(graph, store, source, graph.nodes[graph.start].partner, target):
        return np.inf
    label = store.labels[target]
    prefix = store.labels[source].prefix
    surcharge = graph.prefixes[prefix].surcharge if prefix != NONE else 0.0
    lateness = graph.lateness_cost * max(0.0, label.time - graph.arrive_by)
    return graph.fixed_cost + label.cost + lateness + surcharge


@inlined
def sum_group_costs(graph: Graph, word: int, groups: np.uint64, sign: int) -> float:
    """Return the total cost of the groups whose bits are set in one word of a set.

    With a `sign` of 1 or -1, only the costs with that sign count, by their absolute values. With a
    `sign` of 0, all costs count as they are.
    """
    total = 0.0
    while groups:
        cost = graph.group_cost[64 * word + lowest_bit(groups)]
        total += max(0.0, sign * cost) if sign else cost
        groups = without_lowest_bit(groups)
    return total


@inlined
def _board(graph: Graph, rider: Record, pickup: int, latest: float) -> None:
    """Fill in a rider whose pickup begins no later than `latest`."""
    node = graph.nodes[pickup]
    rider.pickup = pickup
    rider.time_left = node.max_span
    rider.stops_left = node.max_stops
    rider.due = latest + node.max_span
    if not node.span_cost:  # Only feasibility matters then, and this makes more labels comparable.
        rider.due = min(rider.due, graph.nodes[node.partner].latest)


@inlined
def _ride_cost(pickup_node: Record, spare: float) -> float:
    """Return the cost of a ride whose span is `spare` shorter than its limit."""
    if not pickup_node.span_cost:
        return 0.0
    span = pickup_node.max_span - spare
    excess_ride_cost = pickup_node.span_cost - pickup_node.wait_cost
    return pickup_node.span_cost * span - excess_ride_cost * pickup_node.direct_span


@inlined
def _next_prefix(graph: Graph, prefix: int, stop: int) -> int:
    """Return the child of `prefix` for this stop in the trie of surcharged tours, or NONE."""
    if prefix == NONE:
        return NONE
    child = graph.prefixes[prefix].child
    while child != NONE and graph.prefixes[child].node != stop:
        child = graph.prefixes[child].sibling
    return child
