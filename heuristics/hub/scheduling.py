"""The exact schedule of all trips together, and the arrays that the hub's kernels share.

A *trip* is a vehicle's round from the hub back to it, and has the number of its vehicle.
The rules on times are the edges of a graph (`longest_paths`). If the hub has a capacity, a search
for the order of the trips follows (`occupancy`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.hub.longest_paths import TimeGraph, add_edge, new_time_graph, propagate
from darpmip.heuristics.hub.occupancy import Occupancy, fit_capacity, new_occupancy
from darpmip.heuristics.jit.decorators import (
    Ints,
    Records,
    inlined,
    kernel,
    record,
    signed,
    unsigned,
)
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import Routes, row_of, size_of
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network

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


@passed_by_reference
class Hub(NamedTuple):
    """A Hub holds the data on transfers, and the schedule of the search's present solution.

    The nodes are the pickups, the drop-offs, the starts of the trips and their ends, in that order.
    """

    region: Ints  # by node
    transfers: NDArray[np.bool_]  # by node, whether its request changes vehicles at the hub
    min_transfer: float  # the least time between the two trips of a request
    service: float  # the time that boarding takes at the hub; alighting takes as long
    has_deadlines: bool  # whether any time window closes
    # `schedule` writes the next four.
    positions: Records  # by node, its trip and its position there
    earliest: Floats  # by node
    graph: TimeGraph
    occupancy: Occupancy
    # `update_filters` writes the next three.
    minus_latest: Floats  # by node, its latest time, negated so as to be a longest path too
    precedes: NDArray[np.bool_]  # by two trips, whether the second must wait for the first's return
    slack: Floats  # by node, an upper bound on the detour after it that rides and durations allow
    # This is scratch space.
    options: Records  # Row 0 has the options of a pickup, and row 1 those of its drop-off.


def new_hub(network: Network) -> Hub:
    nodes = len(network.earliest)
    trips = network.vehicles
    at_depots = np.zeros(2 * trips, np.bool_)
    occupancy = new_occupancy(network)
    return Hub(
        region=network.region,
        transfers=np.concatenate([network.transfers, network.transfers, at_depots]),
        min_transfer=network.min_transfer,
        service=network.hub_service,
        has_deadlines=bool(np.isfinite(network.latest).any()),
        positions=np.zeros(nodes, POSITION),
        earliest=np.zeros(nodes),
        graph=new_time_graph(nodes, max_edges=2 * nodes + occupancy.feeds.size),
        occupancy=occupancy,
        minus_latest=np.full(nodes, -np.inf),
        precedes=np.zeros((trips, trips), np.bool_),
        slack=np.zeros(nodes),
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
    """Find the earliest times. Return the number of edges, or -1 if there is no schedule.

    The earliest times ignore the hub's capacity. If it has one, times that keep it are written to
    `hub.occupancy.times`.
    """
    locate(data, routes, hub)
    graph = hub.graph
    for node in range(len(hub.earliest)):
        hub.earliest[node] = data.nodes[node].earliest
        graph.closes[node] = data.nodes[node].latest
    count = _list_edges(data, routes, hub)
    if hub.service > 0:
        count = _add_hub_service(data, routes, hub, count)
    if count < 0 or not propagate(graph, count, hub.earliest):
        return -1
    if hub.occupancy.capacity < np.inf:
        _count_handovers(data, hub)
        if not fit_capacity(hub.occupancy, graph, count, hub.earliest):
            return -1
    return count


@inlined
def _list_edges(data: Data, routes: Routes, hub: Hub) -> int:
    """Write the edges of all trips to `hub.graph`, and return their number."""
    n = data.requests
    count = 0
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        if size == 2:  # The vehicle is idle.
            continue
        # The trip leaves after the trips that bring its riders to the hub have returned.
        for at in range(1, size - 1):
            stop = signed(visits[at].node)
            if stop >= n and hub.transfers[stop]:
                inbound_end = 2 * n + data.vehicles + hub.positions[stop - n].trip
                count = add_edge(hub.graph, count, inbound_end, 2 * n + trip, hub.min_transfer)
        # Each node follows the one before it by the time for service and travel.
        for at in range(size - 1):
            here, following = signed(visits[at].node), signed(visits[unsigned(at + 1)].node)
            count = add_edge(hub.graph, count, here, following, visits[at].leg)
        # A ride limit ties a drop-off to its pickup, and a maximum duration the end to the start.
        for at in range(1, size):
            stop = signed(visits[at].node)
            partner = signed(data.nodes[stop].partner)
            if partner < stop and data.nodes[partner].max_span < np.inf:
                count = add_edge(hub.graph, count, stop, partner, -data.nodes[partner].max_span)
    return count


@kernel
def _add_hub_service(data: Data, routes: Routes, hub: Hub, count: int) -> int:
    """Take the time at the hub off each trip's shift and maximum duration.

    Return the new number of edges, or -1 if a shift is too short for that time alone.
    """
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        boarding = alighting = 0.0
        for at in range(1, size - 1):
            if hub.transfers[visits[at].node]:
                if visits[at].node < data.requests:
                    alighting = hub.service
                else:
                    boarding = hub.service
        if boarding + alighting > 0:
            start, end = signed(visits[0].node), signed(visits[size - 1].node)
            hub.earliest[start] += boarding
            hub.graph.closes[end] -= alighting
            if hub.earliest[end] > hub.graph.closes[end] + TIME_TOLERANCE:
                return -1
            max_span = data.nodes[start].max_span - boarding - alighting
            count = add_edge(hub.graph, count, end, start, -max_span)
    return count


@kernel
def _count_handovers(data: Data, hub: Hub) -> None:
    """Write what each trip exchanges with the hub, and which trips it waits for."""
    handovers, feeds = hub.occupancy.handovers, hub.occupancy.feeds
    for trip in range(data.vehicles):
        handovers[trip].brings = 0.0
        handovers[trip].takes = 0.0
        for other in range(data.vehicles):
            feeds[trip, other] = False
    for request in range(data.requests):
        inbound, outbound = hub.positions[request].trip, hub.positions[request + data.requests].trip
        if inbound != NOWHERE and hub.transfers[request]:
            handovers[inbound].brings += hub.occupancy.loads[request]
            handovers[outbound].takes += hub.occupancy.loads[request]
            # If a transfer takes no time, a trip can return just as the one that it feeds leaves.
            feeds[inbound, outbound] = hub.min_transfer > TIME_TOLERANCE
    _close_transitively(feeds)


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
        hub.minus_latest[node] = -hub.graph.closes[node]
    for _ in range(len(hub.minus_latest)):
        changed = False
        for index in range(edges - 1, -1, -1):
            edge = hub.graph.edges[unsigned(index)]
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
