"""The graph whose arcs are the binary variables of a MILP.

A *layer* is the part of the graph in which one vehicle, or one vehicle type, moves. It has the
number of its first vehicle. A *vertex* is a node of the network together with whatever else the
formulation remembers there. With n requests, request r has the pickup node r and the drop-off node
n + r, and the nodes from 2n on are the starts and ends of the vehicles.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from darpmip.models.milp.timing import Timing
from darpmip.network.network import TIME_TOLERANCE, Network

Key = TypeVar("Key")


class Vertex(NamedTuple):
    """A Vertex is a node and, in the event graph, the riders aboard when the vehicle leaves it.

    `aboard` has a pair for each such rider: the request, and the number of stops made since its
    pickup. That number stays 0 unless the request limits it.
    """

    node: int
    aboard: tuple[tuple[int, int], ...] = ()


class Arc(NamedTuple):
    """An Arc is a direct drive within one layer, with the times that hold if it is driven."""

    layer: int
    tail: Vertex
    head: Vertex
    latest_at_tail: float  # the latest start of service at the tail
    earliest_at_head: float  # the earliest start of service at the head


class Graph:
    """A Graph holds the given arcs, less those that no route can use, and indexes them.

    Attributes:
        layers: The vehicles of each layer.
        leaving, entering: The arcs of all layers that leave or enter each node.
        between: The arcs of all layers for each pair of nodes that has any.
        out_arcs: The arcs that leave each vertex, by layer and vertex.
        requests: The requests that still have arcs at both stops. No plan serves the others.
        stops: The pickups of those requests, and then their drop-offs.
        stop_pairs: The pairs in `between` that involve neither a start nor an end.
        node_names: A name such as `p3`, `d3`, `start1` or `end1` for each node.
    """

    def __init__(self, timing: Timing, layers: dict[int, list[int]], arcs: Iterable[Arc]) -> None:
        self.timing = timing
        self.network = timing.network
        self.layers = layers
        n = self.network.requests

        by_layer = grouped(arcs, lambda arc: arc.layer)
        usable = [arc for layer in layers for arc in _usable_arcs(timing, layer, by_layer[layer])]
        # A request with a transfer may have lost its stop in one region and kept the other stop.
        self.arcs = _without_nodes(usable, _unpaired_stops(usable, n))
        self.leaving = grouped(self.arcs, lambda arc: arc.tail.node)
        self.entering = grouped(self.arcs, lambda arc: arc.head.node)
        self.between = dict(grouped(self.arcs, lambda arc: (arc.tail.node, arc.head.node)))
        self.out_arcs = grouped(self.arcs, lambda arc: (arc.layer, arc.tail))

        tails = {arc.tail.node for arc in usable}
        self.requests = [r for r in range(n) if r in tails and r + n in tails]
        self.stops = [*self.requests, *(r + n for r in self.requests)]
        self.stop_pairs = [pair for pair in self.between if max(pair) < 2 * n]
        self.node_names = _node_names(self.network)

    def vertex_name(self, vertex: Vertex) -> str:
        """Return a name such as `p3`, or `p3_with_1_3` if requests 1 and 3 are then aboard.

        A rider who has sat through two counted stops is written as `1x2`.
        """
        name = self.node_names[vertex.node]
        if not vertex.aboard:
            return name
        riders = [f"{r + 1}x{stops}" if stops else f"{r + 1}" for r, stops in vertex.aboard]
        return "_".join([name, "with", *riders])

    def index(self, arc: Arc) -> tuple[int, str, str]:
        """Return the index of the arc's variable in the Pyomo model."""
        return arc.layer + 1, self.vertex_name(arc.tail), self.vertex_name(arc.head)


def grouped(arcs: Iterable[Arc], key: Callable[[Arc], Key]) -> defaultdict[Key, list[Arc]]:
    """Return the arcs in a list for each value of `key`."""
    groups = defaultdict(list)
    for arc in arcs:
        groups[key(arc)].append(arc)
    return groups


def _node_names(network: Network) -> list[str]:
    n, m = network.requests, network.vehicles
    counts = {"p": n, "d": n, "start": m, "end": m}
    return [f"{role}{number + 1}" for role, count in counts.items() for number in range(count)]


def _unpaired_stops(arcs: list[Arc], n: int) -> set[int]:
    """Return the stops that some arc leaves, while no arc leaves their request's other stop."""
    tails = {arc.tail.node for arc in arcs}
    return {node for node in tails if node < 2 * n and (node + n) % (2 * n) not in tails}


def _without_nodes(arcs: list[Arc], nodes: set[int]) -> list[Arc]:
    return [arc for arc in arcs if arc.tail.node not in nodes and arc.head.node not in nodes]


def _usable_arcs(timing: Timing, layer: int, arcs: list[Arc]) -> list[Arc]:
    """Return the arcs of a layer that some route may use, with their times tightened.

    Dropping one arc can make others unusable, so the test is repeated until it drops none.
    """
    n, transfers = timing.network.requests, timing.network.transfers
    while True:
        kept = _arcs_in_time(timing, layer, arcs)
        # Unless a request has a transfer, one layer must serve both of its stops.
        unpaired = {stop for stop in _unpaired_stops(kept, n) if not transfers[stop % n]}
        kept = _without_nodes(kept, unpaired)
        if len(kept) == len(arcs):
            return kept
        arcs = kept


def _arcs_in_time(timing: Timing, layer: int, arcs: list[Arc]) -> list[Arc]:
    """Return the arcs that lie on some path that is in time, with their times tightened."""
    start, end = timing.network.start(layer), timing.network.end(layer)
    earliest = _earliest_times(timing, arcs, Vertex(start), timing.earliest[start])
    # With the arcs reversed and all times negated, the same search finds the latest times.
    reversed_arcs = [
        Arc(layer, arc.head, arc.tail, -arc.earliest_at_head, -arc.latest_at_tail) for arc in arcs
    ]
    negated_latest = _earliest_times(
        timing, reversed_arcs, Vertex(end), -timing.latest[end], backwards=True
    )
    kept = []
    for arc in arcs:
        leg = timing.leg[arc.tail.node][arc.head.node]
        earliest_at_tail = earliest[arc.tail]
        latest_at_head = -negated_latest[arc.head]
        latest_at_tail = min(arc.latest_at_tail, latest_at_head - leg)
        earliest_at_head = max(arc.earliest_at_head, earliest_at_tail + leg)
        overrun = max(earliest_at_tail - latest_at_tail, earliest_at_head - latest_at_head)
        if overrun <= TIME_TOLERANCE:
            kept.append(Arc(layer, arc.tail, arc.head, latest_at_tail, earliest_at_head))
    return kept


def _earliest_times(
    timing: Timing, arcs: list[Arc], source: Vertex, source_time: float, backwards: bool = False
) -> defaultdict[Vertex, float]:
    """Return the earliest start of service at each vertex, by Dijkstra's algorithm with waiting.

    The time is infinite where a vertex cannot be reached. `backwards` says that the arcs have been
    reversed, so that the leg of each is driven from its head to its tail.
    """
    out_arcs = grouped(arcs, lambda arc: arc.tail)
    earliest: defaultdict[Vertex, float] = defaultdict(lambda: math.inf, {source: source_time})
    frontier = [(source_time, source)]
    while frontier:
        time, tail = heapq.heappop(frontier)
        if time > earliest[tail]:
            continue
        for _, _, head, latest_at_tail, earliest_at_head in out_arcs[tail]:
            if backwards:
                leg = timing.leg[head.node][tail.node]
            else:
                leg = timing.leg[tail.node][head.node]
            time_at_head = max(earliest_at_head, time + leg)
            if time <= latest_at_tail + TIME_TOLERANCE and time_at_head < earliest[head]:
                earliest[head] = time_at_head
                heapq.heappush(frontier, (time_at_head, head))
    return earliest
