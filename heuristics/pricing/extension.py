"""A label's way on by one stop.

Each rider is charged for the shortest ride that the route allows that rider alone. One schedule may
not give that to all of them, so a route can cost more than its label says, but never less.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, inlined, kernel
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import NONE, Labels, lowest_bit, without_lowest
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS
from darpmip.problem.checker import LOAD_TOLERANCE


@kernel
def open_route(graph: Graph, store: Labels) -> None:
    """Make label 0 the vehicle at its start."""
    label, site = store.labels[0], graph.sites[graph.start]
    label.key, label.cost, label.time = site.key, 0.0, site.earliest
    label.parent, label.node, label.prefix, label.aboard = NONE, graph.start, 0, 1
    label.score, label.same_time, label.dominated = 0.0, NONE, False
    _board(graph, store.riders[0, 0], graph.start, site.latest)
    for word in range(store.served.shape[1]):
        store.served[0, word] = 0
    for word in range(graph.groups.shape[1]):
        store.odd[0, word] = 0


@inlined
def may_board(graph: Graph, store: Labels, source: int, pickup: int) -> bool:
    label, riders, bit = store.labels[source], store.riders[source], graph.sites[pickup].memory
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
        else:
            return True
    return False


@inlined
def extend(graph: Graph, store: Labels, source: int, stop: int, target: int) -> bool:
    """Write to `target` the label that goes on to `stop`, if every rider can still be in time."""
    old, new, site = store.labels[source], store.labels[target], graph.sites[stop]
    before, after, leg = store.riders[source], store.riders[target], graph.leg[old.node, stop]
    time, latest = max(site.earliest, old.time + leg), site.latest
    for seat in range(old.aboard):
        rider = before[seat]
        dropoff = graph.sites[rider.pickup].partner
        gap = 0.0 if dropoff == stop else graph.gap[stop, dropoff]
        latest = min(latest, min(rider.due, graph.sites[dropoff].latest) - gap)
        if leg + gap > rider.left + TIME_TOLERANCE or (rider.stops == 0 and dropoff != stop):
            return False
    if time > latest + TIME_TOLERANCE:
        return False

    cost, aboard, boards = old.cost + graph.cost[old.node, stop], 0, stop < site.partner
    seat_taken = old.aboard
    for seat in range(old.aboard):
        rider = before[seat]
        terms, left = graph.sites[rider.pickup], rider.left - leg
        cost -= terms.wait_cost * leg
        if terms.partner == stop:
            cost += _ride_cost(terms, min(rider.due - time, left))
            continue
        if boards and seat and rider.pickup > stop and seat_taken == old.aboard:
            seat_taken, aboard = aboard, aboard + 1
        kept = after[aboard]
        kept.pickup, kept.due, kept.left = rider.pickup, min(rider.due, latest + left), left
        kept.stops = rider.stops - (rider.stops < UNLIMITED_STOPS)
        aboard += 1

    if boards:
        _board(graph, after[seat_taken], stop, latest)
        aboard = old.aboard + 1
        cost -= site.prize
        for word in range(graph.groups.shape[1]):
            cost += group_costs(graph, word, store.odd[source, word] & graph.groups[stop, word], 0)
    rider_key = graph.sites[min(stop, site.partner)].rider_key
    new.key = old.key ^ graph.sites[old.node].key ^ site.key ^ rider_key
    new.cost, new.time, new.node, new.aboard = cost, time, stop, aboard
    new.parent, new.prefix, new.dominated = source, _next_prefix(graph, old.prefix, stop), False
    return True


@inlined
def remember(graph: Graph, store: Labels, target: int) -> None:
    """Fill in whom a new label has served, and forget the requests and groups that are past."""
    label = store.labels[target]
    for word in range(graph.groups.shape[1]):
        kept = rest = store.odd[label.parent, word] ^ graph.groups[label.node, word]
        while rest:
            if label.time > graph.group_closes[64 * word + lowest_bit(rest)]:
                kept ^= rest ^ without_lowest(rest)
            rest = without_lowest(rest)
        store.odd[target, word] = kept
    for word in range(store.served.shape[1]):
        kept = rest = store.served[label.parent, word]
        while rest:
            if not can_reach(graph, label, graph.remembered[64 * word + lowest_bit(rest)]):
                kept ^= rest ^ without_lowest(rest)
            rest = without_lowest(rest)
        store.served[target, word] = kept
    bit = graph.sites[label.node].memory
    if bit >= 0:
        store.served[target, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)


@inlined
def can_reach(graph: Graph, label: Record, stop: int) -> bool:
    return label.time + graph.gap[label.node, stop] <= graph.sites[stop].latest + TIME_TOLERANCE


@kernel
def closing_cost(graph: Graph, store: Labels, source: int, target: int) -> float:
    """The cost of the route that drives from an empty label to the end; infinite if it cannot."""
    if not extend(graph, store, source, graph.sites[graph.start].partner, target):
        return np.inf
    label, prefix = store.labels[target], store.labels[source].prefix
    surcharge = graph.prefixes[prefix].surcharge if prefix != NONE else 0.0
    lateness = graph.lateness_cost * max(0.0, label.time - graph.arrive_by)
    return graph.fixed_cost + label.cost + lateness + surcharge


@inlined
def group_costs(graph: Graph, word: int, groups: np.uint64, sign: int) -> float:
    """The sum of the costs of some groups: of all, or the size of those with this sign."""
    total = 0.0
    while groups:
        cost = graph.group_cost[64 * word + lowest_bit(groups)]
        total += max(0.0, sign * cost) if sign else cost
        groups = without_lowest(groups)
    return total


@inlined
def _board(graph: Graph, rider: Record, pickup: int, latest: float) -> None:
    site = graph.sites[pickup]
    rider.pickup, rider.left, rider.stops = pickup, site.max_span, site.max_stops
    rider.due = latest + site.max_span
    if not site.span_cost:  # then only the limit matters, and equal labels should look equal
        rider.due = min(rider.due, graph.sites[site.partner].latest)


@inlined
def _ride_cost(terms: Record, spare: float) -> float:
    """Of a ride that ends `spare` short of its limit."""
    if not terms.span_cost:
        return 0.0
    span = terms.max_span - spare
    return terms.span_cost * span - (terms.span_cost - terms.wait_cost) * terms.direct_span


@inlined
def _next_prefix(graph: Graph, prefix: int, stop: int) -> int:
    if prefix == NONE:
        return NONE
    child = graph.prefixes[prefix].child
    while child != NONE and graph.prefixes[child].node != stop:
        child = graph.prefixes[child].sibling
    return child
