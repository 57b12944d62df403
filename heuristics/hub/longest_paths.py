"""Earliest times as the longest paths in a graph of difference constraints.

Every rule on times says that one node follows another by at least some lag, and is an *edge* of the
graph. A ride limit is an edge with a negative lag from the drop-off back to the pickup, so it
delays the pickup where that is needed. Vehicles that wait for each other at the hub, or a ride that
is too long, form a positive cycle.
"""

from typing import NamedTuple

import numpy as np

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
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

EDGE = record(tail=np.uint32, head=np.uint32, lag=float)  # time[head] >= time[tail] + lag
PASSES_BEFORE_CYCLE_TEST = 3  # Only times that still rise after so many passes are tested.


@passed_by_reference
class TimeGraph(NamedTuple):
    """A TimeGraph has room for the edges of a solution. The caller counts the edges in use."""

    edges: Records
    closes: Floats  # by node, the time by which it must be served
    predecessor: Ints  # by node, the node before it on its longest path


def new_time_graph(nodes: int, max_edges: int) -> TimeGraph:
    return TimeGraph(np.zeros(max_edges, EDGE), np.zeros(nodes), np.zeros(nodes, np.int64))


@inlined
def add_edge(graph: TimeGraph, count: int, tail: int, head: int, lag: float) -> int:
    """Write an edge after the first `count`, and return the new number of edges."""
    edge = graph.edges[unsigned(count)]
    edge.tail = tail
    edge.head = head
    edge.lag = lag
    return count + 1


@kernel
def propagate(graph: TimeGraph, count: int, times: Floats) -> bool:
    """Raise the times until they keep the first `count` edges, and tell whether that is possible.

    This is the Bellman-Ford algorithm. It fails on a positive cycle, or a time after `closes`.
    """
    for node in range(len(times)):
        graph.predecessor[node] = NOWHERE
    for passes in range(len(times) + 1):
        last_delayed = NOWHERE
        for index in range(count):
            edge = graph.edges[index]
            time = times[edge.tail] + edge.lag
            if time > times[edge.head] + TIME_TOLERANCE:
                if time > graph.closes[edge.head] + TIME_TOLERANCE:
                    return False
                times[edge.head] = time
                graph.predecessor[edge.head] = edge.tail
                last_delayed = signed(edge.head)
        if last_delayed == NOWHERE:
            return True
        if passes >= PASSES_BEFORE_CYCLE_TEST and _leads_to_cycle(graph, last_delayed):
            break
    return False


@inlined
def _leads_to_cycle(graph: TimeGraph, node: int) -> bool:
    """Tell whether the chain of a node's predecessors runs into a cycle."""
    for _ in range(len(graph.predecessor)):
        node = graph.predecessor[node]
        if node == NOWHERE:
            return False
    return True
