"""The exact schedule of all trips together.

Every rule of time says that one node follows another by at least some wait, which is negative for
a limit. The earliest times are longest paths in that graph, found by Bellman and Ford's passes. A
ride limit is an edge back from the drop-off, so it delays the pickup where that is needed. Trips
that wait for each other in a circle, or a journey that is too long, form a positive cycle.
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

EDGE = record(sooner=np.uint32, later=np.uint32, wait=float)
PLACE = record(trip=np.int64, position=np.int64)
# A place for one stop: after `position`, with the times that the pair of stops is filtered by.
OPTION = record(
    cost=float, trip=np.int64, position=np.int64, to_hub=float, at_hub=float, bound=float
)
PASSES_BEFORE_SUSPICION = 3


class Hub(NamedTuple):
    region: Ints  # by node
    transfers: NDArray[np.bool_]  # by node
    min_transfer: float
    has_deadlines: bool
    # As of the last call of `schedule`
    places: Records
    earliest: Floats
    # As of the last call of `survey`
    minus_latest: Floats
    feeds: NDArray[np.bool_]  # whether one trip must be back before another leaves
    slack: Floats  # by node: the detour that all aboard can bear after it
    # Scratch space
    edges: Records
    cause: Ints
    options: Records


def new_hub(network: Network) -> Hub:
    nodes, m = len(network.earliest), network.vehicles
    return Hub(
        region=network.region,
        transfers=np.concatenate([network.transfers, network.transfers, np.zeros(2 * m, np.bool_)]),
        min_transfer=network.min_transfer,
        has_deadlines=bool(np.isfinite(network.latest).any()),
        places=np.zeros(nodes, PLACE),
        earliest=np.zeros(nodes),
        minus_latest=np.full(nodes, -np.inf),
        feeds=np.zeros((m, m), np.bool_),
        slack=np.zeros(nodes),
        edges=np.zeros(2 * nodes, EDGE),
        cause=np.zeros(nodes, np.int64),
        options=np.zeros((2, nodes), OPTION),
    )


@kernel
def locate(data: Data, routes: Routes, hub: Hub) -> None:
    """Note where every node is."""
    for node in range(len(hub.places)):
        hub.places[node].trip = NOWHERE
    for trip in range(data.vehicles):
        visits = routes.visits[row_of(routes, trip)]
        for at in range(size_of(routes, trip)):
            place = hub.places[visits[at].node]
            place.trip, place.position = trip, at


@kernel
def schedule(data: Data, routes: Routes, hub: Hub) -> int:
    """Find the earliest times. Returns the number of edges, or -1 if there is no schedule."""
    locate(data, routes, hub)
    count = _list_edges(data, routes, hub)
    for node in range(len(hub.earliest)):
        hub.earliest[node], hub.cause[node] = data.nodes[node].earliest, NOWHERE
    for passes in range(len(hub.earliest) + 1):
        moved = NOWHERE
        for index in range(count):
            edge = hub.edges[index]
            time = hub.earliest[edge.sooner] + edge.wait
            if time > hub.earliest[edge.later] + TIME_TOLERANCE:
                if time > data.nodes[edge.later].latest + TIME_TOLERANCE:
                    return -1
                hub.earliest[edge.later], hub.cause[edge.later] = time, edge.sooner
                moved = signed(edge.later)
        if moved == NOWHERE:
            return count
        if passes >= PASSES_BEFORE_SUSPICION and _delays_itself(hub, moved):
            break
    return -1


@inlined
def _delays_itself(hub: Hub, node: int) -> bool:
    """Whether the chain of causes for a node's time runs into a cycle."""
    for _ in range(len(hub.cause)):
        node = hub.cause[node]
        if node == NOWHERE:
            return False
    return True


@inlined
def _list_edges(data: Data, routes: Routes, hub: Hub) -> int:
    count, n = 0, data.requests
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        if size == 2:
            continue
        for at in range(1, size - 1):
            stop = signed(visits[at].node)
            if stop >= n and hub.transfers[stop]:
                feeder_end = 2 * n + data.vehicles + hub.places[stop - n].trip
                count = _add(hub, count, feeder_end, 2 * n + trip, hub.min_transfer)
        for at in range(size - 1):
            here, following = signed(visits[at].node), signed(visits[unsigned(at + 1)].node)
            count = _add(hub, count, here, following, visits[at].leg)
        for at in range(1, size):
            stop = signed(visits[at].node)
            opener = signed(data.nodes[stop].partner)
            if opener < stop and data.nodes[opener].max_span < np.inf:
                count = _add(hub, count, stop, opener, -data.nodes[opener].max_span)
    return count


@inlined
def _add(hub: Hub, count: int, sooner: int, later: int, wait: float) -> int:
    edge = hub.edges[unsigned(count)]
    edge.sooner, edge.later, edge.wait = sooner, later, wait
    return count + 1


@kernel
def survey(data: Data, routes: Routes, hub: Hub, edges: int) -> None:
    """After a successful `schedule`, derive what the filters of an insertion need."""
    if hub.has_deadlines:
        _find_latest(data, hub, edges)
    for trip in range(data.vehicles):
        for other in range(data.vehicles):
            hub.feeds[trip, other] = False
    for trip in range(data.vehicles):
        visits, size = routes.visits[row_of(routes, trip)], size_of(routes, trip)
        # Riders for the hub feel every detour after their pickup; riders from it, every one before.
        slack = data.nodes[visits[0].node].max_span - visits[size - 1].elapsed
        for at in range(size - 1):
            stop = signed(visits[at].node)
            if stop < data.requests and hub.transfers[stop]:
                slack = min(slack, _journey_slack(data, routes, hub, stop))
                hub.feeds[trip, hub.places[stop + data.requests].trip] = True
            hub.slack[stop] = slack
        slack = np.inf
        for at in range(size - 2, 0, -1):
            stop = signed(visits[at].node)
            if stop >= data.requests and hub.transfers[stop]:
                slack = min(slack, _journey_slack(data, routes, hub, stop - data.requests))
            hub.slack[visits[at - 1].node] = min(hub.slack[visits[at - 1].node], slack)
    _close_transitively(hub.feeds)


@inlined
def _find_latest(data: Data, hub: Hub, edges: int) -> None:
    for node in range(len(hub.minus_latest)):
        hub.minus_latest[node] = -data.nodes[node].latest
    for _ in range(len(hub.minus_latest)):
        moved = False
        for index in range(edges - 1, -1, -1):
            edge = hub.edges[unsigned(index)]
            time = hub.minus_latest[edge.later] + edge.wait
            if time > hub.minus_latest[edge.sooner] + TIME_TOLERANCE:
                hub.minus_latest[edge.sooner], moved = time, True
        if not moved:
            break


@inlined
def _journey_slack(data: Data, routes: Routes, hub: Hub, request: int) -> float:
    """The ride limit less the journey without any waiting."""
    pickup, dropoff = hub.places[request], hub.places[request + data.requests]
    inbound, outbound = row_of(routes, pickup.trip), row_of(routes, dropoff.trip)
    back = routes.visits[inbound, routes.rows[inbound].size - 1].elapsed
    riding = back - routes.visits[inbound, pickup.position].elapsed
    riding += routes.visits[outbound, dropoff.position].elapsed
    return data.nodes[request].max_span - riding - hub.min_transfer


@inlined
def _close_transitively(feeds: NDArray[np.bool_]) -> None:
    for via in range(len(feeds)):
        for trip in range(len(feeds)):
            if feeds[trip, via]:
                for other in range(len(feeds)):
                    feeds[trip, other] |= feeds[via, other]
