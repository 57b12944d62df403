"""The graph whose arcs are a formulation's binary variables.

A *layer* is the part of the graph that one vehicle, or one kind of vehicle, moves in. A *vertex*
is a node of the network together with whatever else the formulation remembers there.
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
    node: int
    # Each rider aboard on leaving, with the stops that it has sat through if those are limited
    aboard: tuple[tuple[int, int], ...] = ()


class Arc(NamedTuple):
    layer: int  # the number of its first vehicle
    tail: Vertex
    head: Vertex
    leaves: float  # the latest service at the tail, if this arc is used
    arrives: float  # the earliest service at the head


class Graph:
    """Arcs, looked up in the ways that the constraint families need."""

    def __init__(self, timing: Timing, layers: dict[int, list[int]], arcs: Iterable[Arc]) -> None:
        self.timing, self.network, self.layers = timing, timing.network, layers
        by_layer = grouped(arcs, lambda arc: arc.layer)
        self.arcs = [arc for k in layers for arc in _on_some_route(timing, k, by_layer[k])]
        # A request with a transfer may have lost a stop in one region and kept one in another.
        n, nodes = timing.n, {arc.tail.node for arc in self.arcs}
        halves = {node for node in nodes if node < 2 * n and (node + n) % (2 * n) not in nodes}
        self.arcs = [a for a in self.arcs if halves.isdisjoint((a.tail.node, a.head.node))]
        self.leaving = grouped(self.arcs, lambda arc: arc.tail.node)
        self.entering = grouped(self.arcs, lambda arc: arc.head.node)
        self.between = dict(grouped(self.arcs, lambda arc: (arc.tail.node, arc.head.node)))
        self.onward = grouped(self.arcs, lambda arc: (arc.layer, arc.tail))

        self.requests = [r for r in range(n) if r in nodes and r + n in nodes]
        self.stops = [*self.requests, *(r + n for r in self.requests)]
        self.inner = [pair for pair in self.between if max(pair) < 2 * n]
        self.names = _node_names(self.network)

    def name(self, vertex: Vertex) -> str:
        """Such as `p3`, or `p3_with_1_3` for the pickup of request 3 with 1 and 3 aboard."""
        riders = (f"{r + 1}" + (f"x{stops}" if stops else "") for r, stops in vertex.aboard)
        return "_".join([self.names[vertex.node], *(["with"] if vertex.aboard else []), *riders])

    def index(self, arc: Arc) -> tuple[int, str, str]:
        return arc.layer + 1, self.name(arc.tail), self.name(arc.head)


def grouped(arcs: Iterable[Arc], key: Callable[[Arc], Key]) -> defaultdict[Key, list[Arc]]:
    groups = defaultdict(list)
    for arc in arcs:
        groups[key(arc)].append(arc)
    return groups


def _node_names(network: Network) -> list[str]:
    counts = {"p": network.requests, "d": network.requests}
    counts |= {"start": network.vehicles, "end": network.vehicles}
    return [f"{role}{k + 1}" for role, count in counts.items() for k in range(count)]


def _on_some_route(timing: Timing, layer: int, arcs: list[Arc]) -> list[Arc]:
    """Tighten the arcs' times by the paths to and from them, and drop those left without any."""
    start, end = timing.network.start(layer), timing.network.end(layer)
    while True:
        earliest = _soonest(timing, arcs, Vertex(start), timing.earliest[start])
        # Backwards in time, the latest time is the soonest one.
        mirrored = [Arc(layer, a.head, a.tail, -a.arrives, -a.leaves) for a in arcs]
        latest = _soonest(timing, mirrored, Vertex(end), -timing.latest[end], backwards=True)
        kept = []
        for arc in arcs:
            leg = timing.leg[arc.tail.node][arc.head.node]
            leaves = min(arc.leaves, -latest[arc.head] - leg)
            arrives = max(arc.arrives, earliest[arc.tail] + leg)
            if max(earliest[arc.tail] - leaves, arrives + latest[arc.head]) <= TIME_TOLERANCE:
                kept.append(Arc(layer, arc.tail, arc.head, leaves, arrives))
        # A request that has lost one of its stops cannot use the other.
        nodes, n = {arc.tail.node for arc in kept}, timing.n
        paired = (node for node in nodes if node < 2 * n and not timing.network.transfers[node % n])
        lost = {node for node in paired if (node + n) % (2 * n) not in nodes}
        kept = [arc for arc in kept if arc.tail.node not in lost and arc.head.node not in lost]
        if len(kept) == len(arcs):
            return kept
        arcs = kept


def _soonest(
    timing: Timing, arcs: list[Arc], source: Vertex, time: float, backwards: bool = False
) -> defaultdict[Vertex, float]:
    """Dijkstra's search, with waiting."""
    onward = grouped(arcs, lambda arc: arc.tail)
    soonest: defaultdict[Vertex, float] = defaultdict(lambda: math.inf, {source: time})
    frontier = [(time, source)]
    while frontier:
        time, tail = heapq.heappop(frontier)
        if time > soonest[tail]:
            continue
        for _, _, head, leaves, arrives in onward[tail]:
            leg = (
                timing.leg[head.node][tail.node] if backwards else timing.leg[tail.node][head.node]
            )
            if time <= leaves + TIME_TOLERANCE and max(arrives, time + leg) < soonest[head]:
                soonest[head] = max(arrives, time + leg)
                heapq.heappush(frontier, (soonest[head], head))
    return soonest
