"""The exact schedule of all trips together, and the arrays that the hub's kernels share.

Every rule on times is a difference constraint: one node follows another by at least some lag. Each
is an *edge* of a graph, and the earliest times are its longest paths, which the Bellman-Ford
algorithm finds. A ride limit is an edge with a negative lag from the drop-off back to the pickup,
so it delays the pickup where that is needed. Trips that wait for each other, or a ride that is too
long, form a positive cycle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import (
    Ints,
    Records,
    inlined,
    kernel,
    record,
    signed,
    unsigned,
)
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network

EDGE = record(tail=np.uint32, head=np.uint32, lag=float)  # time[head] >= time[tail] + lag
POSITION = record(trip=np.int64, position=np.int64)  # The trip of an unserved stop is NOWHERE.
# An option is a way to insert one stop, with the times by which pairs of options are filtered.
OPTION = record(
    cost=float,
    trip=np.int64,
    position=np.int64,  # after which the stop goes
    to_hub=float,  # the time between the stop and the hub, without waiting
    at_hub=float,  # the earliest return after a pickup, or the latest departure for a drop-off
    at_stop=float,  # the latest time of a pickup, or the earliest time of a drop-off
)
PASSES_BEFORE_CYCLE_TEST = 3


class Hub(NamedTuple):
    """A Hub holds the data on transfers, and the schedule of the search's present solution."""

    region: Ints  # by node
    transfers: NDArray[np.bool_]  # by node, whether its request changes vehicles at the hub
    min_transfer: float  # the least time between the two trips of a request
    has_deadlines: bool  # whether any time window closes
    # `schedule` writes these.
    positions: Records  # by node, its trip and its position there
    earliest: Floats  # by node
    # `update_filters` writes these.
    minus_latest: Floats  # by node, its latest time negated, which makes that a longest path too
    precedes: NDArray[np.bool_]  # by two trips, whether the first must be back before the second
    slack: Floats  # by node, no less than the longest delay after it that the limits allow
    # These are scratch space.
    edges: Records
    predecessor: Ints  # by node, the node before it on its longest path
    options: Records  # Row 0 has those of a pickup, and row 1 those of its drop-off.


def new_hub(network: Network) -> Hub:
    nodes = len(network.earliest)
    trips = network.vehicles
    at_depots = np.zeros(2 * trips, np.bool_)
    return Hub(
        region=network.region,
        transfers=np.concatenate([network.transfers, network.transfers, at_depots]),
        min_transfer=network.min_transfer,
        has_deadlines=bool(np.isfinite(network.latest).any()),
        positions=np.zeros(nodes, POSITION),
        earliest=np.zeros(nodes),
        minus_latest=np.full(nodes, -np.inf),
        precedes=np.zeros((trips, trips), np.bool_),
        slack=np.zeros(nodes),
        edges=np.zeros(2 * nodes, EDGE),
        predecessor=np.zeros(nodes, np.int64),
        options=np.zeros((2, nodes), OPTION),
    )


@kernel
def locate(data: Data, routes: Routes, hub: Hub) -> None:
    """Write the trip and the position of every node to `hub.positions`."""
    for node in range(len(hub.positions)):
        hub.positions[node].trip = NOWHERE
    for trip in range(data.vehicles):
        visits = routes.visits[row_of(routes, trip)]
        for at in range(size_of(routes, trip)):
            entry = hub.positions[visits[at].node]
            entry.trip = trip
            entry.position = at


@kernel
def schedule(data: Data, routes: Routes, hub: Hub) -> int:
    """Find the earliest times. Return the number of edges, or -1 if there is no schedule."""
    locate(data, routes, hub)
    count = _list_edges(data, routes, hub)
    for node in range(len(hub.earliest)):
        hub.earliest[node] = data.nodes[node].earliest
        hub.predecessor[node] = NOWHERE
    for passes in range(len(hub.earliest) + 1):
        last_delayed = NOWHERE
        for index in range(count):
            edge = hub.edges[index]
            time = hub.earliest[edge.tail] + edge.lag
            if time > hub.earliest[edge.head] + TIME_TOLERANCE:
                if time > data.nodes[edge.head].latest + TIME_TOLERANCE:
                    return -1
                hub.earliest[edge.head] = time
                hub.predecessor[edge.head] = edge.tail
                last_delayed = signed(edge.head)
        if last_delayed == NOWHERE:
            return count
        if passes >= PASSES_BEFORE_CYCLE_TEST and _leads_to_cycle(hub, last_delayed):
            break
    return -1


@inlined
def _leads_to_cycle(hub: Hub, node: int) -> bool:
    """Tell whether the chain of a node's predecessors runs into a cycle."""
    for _ in range(len(hub.predecessor)):
        node = hub.predecessor[node]
        if node == NOWHERE:
            return False
    return True


@inlined
def _list_edges(data: Data, routes: Routes, hub: Hub) -> int:
    """Write the edges of all trips to `hub.edges`, and return their number."""
    n = data.requests
    count = 0
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        if size == 2:
            continue
        # The trip leaves after the trips that bring its riders to the hub have returned.
        for at in range(1, size - 1):
            stop = signed(visits[at].node)
            if stop >= n and hub.transfers[stop]:
                inbound_end = 2 * n + data.vehicles + hub.positions[stop - n].trip
                count = _add_edge(hub, count, inbound_end, 2 * n + trip, hub.min_transfer)
        # Each node follows the one before it by the time for service and travel.
        for at in range(size - 1):
            here, following = signed(visits[at].node), signed(visits[unsigned(at + 1)].node)
            count = _add_edge(hub, count, here, following, visits[at].leg)
        # A ride limit ties a drop-off to its pickup, and a maximum duration the end to the start.
        for at in range(1, size):
            stop = signed(visits[at].node)
            partner = signed(data.nodes[stop].partner)
            if partner < stop and data.nodes[partner].max_span < np.inf:
                count = _add_edge(hub, count, stop, partner, -data.nodes[partner].max_span)
    return count


@inlined
def _add_edge(hub: Hub, count: int, tail: int, head: int, lag: float) -> int:
    """Write an edge after the first `count`, and return the new number of edges."""
    edge = hub.edges[unsigned(count)]
    edge.tail = tail
    edge.head = head
    edge.lag = lag
    return count + 1


@kernel
def update_filters(data: Data, routes: Routes, hub: Hub, edges: int) -> None:
    """Work out the latest times, the order of trips and the slacks, which filter insertions.

    `edges` is the result of a successful call of `schedule` on the same routes.
    """
    if hub.has_deadlines:
        _find_latest_times(data, hub, edges)
    for trip in range(data.vehicles):
        for other in range(data.vehicles):
            hub.precedes[trip, other] = False
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        # The driver is delayed by every detour, and a rider to the hub by those after the pickup.
        slack = data.nodes[visits[0].node].max_span - visits[size - 1].elapsed
        for at in range(size - 1):
            stop = signed(visits[at].node)
            if stop < data.requests and hub.transfers[stop]:
                slack = min(slack, _ride_slack(data, routes, hub, stop))
                hub.precedes[trip, hub.positions[stop + data.requests].trip] = True
            hub.slack[stop] = slack
        # A rider from the hub is delayed by every detour before the drop-off.
        slack = np.inf
        for at in range(size - 2, 0, -1):
            stop = signed(visits[at].node)
            if stop >= data.requests and hub.transfers[stop]:
                slack = min(slack, _ride_slack(data, routes, hub, stop - data.requests))
            hub.slack[visits[at - 1].node] = min(hub.slack[visits[at - 1].node], slack)
    _close_transitively(hub.precedes)


@inlined
def _find_latest_times(data: Data, hub: Hub, edges: int) -> None:
    """Fill `hub.minus_latest` by the Bellman-Ford algorithm on the reversed edges."""
    for node in range(len(hub.minus_latest)):
        hub.minus_latest[node] = -data.nodes[node].latest
    for _ in range(len(hub.minus_latest)):
        changed = False
        for index in range(edges - 1, -1, -1):
            edge = hub.edges[unsigned(index)]
            time = hub.minus_latest[edge.head] + edge.lag
            if time > hub.minus_latest[edge.tail] + TIME_TOLERANCE:
                hub.minus_latest[edge.tail] = time
                changed = True
        if not changed:
            break


@inlined
def _ride_slack(data: Data, routes: Routes, hub: Hub, request: int) -> float:
    """Return the ride limit of a request with a transfer, less its ride without any waiting."""
    pickup, dropoff = hub.positions[request], hub.positions[request + data.requests]
    inbound, outbound = row_of(routes, pickup.trip), row_of(routes, dropoff.trip)
    whole_inbound = routes.visits[inbound, routes.rows[inbound].size - 1].elapsed
    riding = whole_inbound - routes.visits[inbound, pickup.position].elapsed
    riding += routes.visits[outbound, dropoff.position].elapsed
    return data.nodes[request].max_span - riding - hub.min_transfer


@inlined
def _close_transitively(precedes: NDArray[np.bool_]) -> None:
    """Replace a relation by its transitive closure (Warshall, 1962)."""
    for via in range(len(precedes)):
        for trip in range(len(precedes)):
            if precedes[trip, via]:
                for other in range(len(precedes)):
                    precedes[trip, other] |= precedes[via, other]
