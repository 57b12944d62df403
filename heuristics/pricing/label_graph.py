"""The label graph: the routes that one run of the labelling algorithm has met, in an acyclic graph.

Its vertices are labels and its arcs are their extensions. An extension whose result was dominated
leads to the dominating label instead. A few thousand vertices thus hold exponentially many routes,
and these can be priced for other duals without labelling again.

The graph is only a guide, and no bound rests on it. A path may be no route at all, because the
dominating label can have more time or fewer riders than the extension that was led to it. Such
paths must not look as cheap as the real ones, so the labelling is given a *margin*: a label then
dominates a label in another state only if it is cheaper by that much. Arcs that lead back to a
label that was extended earlier are left out, which keeps the graph acyclic.

A *shift* is a change of the requests' duals from those of the labelling.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records, entry_point, record
from darpmip.heuristics.pricing.labels import NONE, LabelStore
from darpmip.network.matrices import Floats

# The costs of a path's arcs add up to its reduced cost. `request` is the request that the arc picks
# up. An arc without a pickup has the number of requests there, which indexes a 0 that is appended
# to every shift.
ARC = record(cost=float, head=np.int32, stop=np.int32, request=np.int32)
END = 0  # the vertex at which all paths end

Indices = NDArray[np.int32]


class LabelGraph(NamedTuple):
    """A LabelGraph lists its arcs by their tails.

    Every arc leads to a vertex with a lower number, and the last vertex is the vehicle's start.
    """

    first_arc: Indices  # The arcs from vertex v are `arcs[first_arc[v] : first_arc[v + 1]]`.
    arcs: Records

    @classmethod
    def from_labels(cls, store: LabelStore, requests: int, route_price: float) -> Self:
        """Return the graph of a finished labelling, in which each route earns `route_price`."""
        summary = store.summary[0]
        graph = cls._with_room(summary["labels"], summary["extensions"])
        vertex_of = np.full(summary["labels"], NONE, np.int32)
        vertices = _link_labels(store, requests, route_price, vertex_of, graph)  # It fills `graph`.
        return graph._cut_to(vertices)

    @property
    def vertices(self) -> int:
        return len(self.first_arc) - 1

    def cheapest_paths(self, shift: Floats) -> NDArray[np.float32]:
        """Return for each arc its *excess* after the shift.

        That is the cost of the cheapest path through the arc, less that of the cheapest of all.
        """
        to_end = np.empty(self.vertices)
        from_start = np.full(self.vertices, np.inf)
        excess = np.empty(len(self.arcs), np.float32)
        _cheapest_paths(self, np.append(shift, 0.0), to_end, from_start, excess)
        return excess

    def subgraph(self, kept: NDArray[np.bool_]) -> Self:
        """Return the graph of the arcs in the mask `kept` from which the end can be reached."""
        count = int(kept.sum())
        subgraph = self._with_room(count, count)
        vertex_of = np.full(self.vertices, NONE, np.int32)
        vertices = _copy_arcs(self, kept, vertex_of, subgraph)
        return subgraph._cut_to(vertices)

    @classmethod
    def _with_room(cls, vertices: int, arcs: int) -> Self:
        """Return an empty graph with room for so many vertices besides the start and the end."""
        return cls(np.zeros(vertices + 3, np.int32), np.empty(arcs, ARC))

    def _cut_to(self, vertices: int) -> Self:
        """Return the graph without the room that its first `vertices` vertices do not use."""
        return type(self)(self.first_arc[: vertices + 1], self.arcs[: self.first_arc[vertices]])


@entry_point
def _link_labels(
    store: LabelStore, requests: int, route_price: float, vertex_of: Indices, graph: LabelGraph
) -> int:
    """Write the store's extensions to `graph`, the last first. Return the number of vertices.

    `vertex_of` must be all NONE, and receives the vertex of each label that gets one.
    """
    vertices = 1
    count = 0
    for index in range(store.summary[0].extensions - 1, -1, -1):
        extension = store.extensions[index]
        target = extension.target
        head = END
        cost = extension.cost - route_price
        if target != NONE:
            while vertex_of[target] == NONE and store.labels[target].dominator != NONE:
                target = store.labels[target].dominator
            head = vertex_of[target]
            cost = extension.cost - store.labels[target].cost
        if head != NONE:
            arc = graph.arcs[count]
            arc.cost = cost
            arc.head = head
            arc.stop = extension.stop
            arc.request = extension.stop if 0 <= extension.stop < requests else requests
            count += 1
        is_last_of_source = index == 0 or store.extensions[index - 1].source != extension.source
        # A label becomes a vertex only if it has an arc. The start, at index 0, always does.
        if is_last_of_source and (count > graph.first_arc[vertices] or index == 0):
            vertex_of[extension.source] = vertices
            vertices += 1
            graph.first_arc[vertices] = count
    return vertices


@entry_point
def _cheapest_paths(
    graph: LabelGraph,
    shift: Floats,
    to_end: Floats,
    from_start: Floats,
    excess: NDArray[np.float32],
) -> None:
    """Write the least costs to the end and from the start by vertex, and the excess by arc."""
    start = len(to_end) - 1
    to_end[END] = 0.0
    for vertex in range(1, start + 1):
        least = np.inf
        for index in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            arc = graph.arcs[index]
            least = min(least, arc.cost - shift[arc.request] + to_end[arc.head])
        to_end[vertex] = least
    from_start[start] = 0.0
    for vertex in range(start, END, -1):
        for index in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            arc = graph.arcs[index]
            cost = from_start[vertex] + arc.cost - shift[arc.request]
            from_start[arc.head] = min(from_start[arc.head], cost)
            excess[index] = cost + to_end[arc.head] - to_end[start] if cost < np.inf else np.inf


@entry_point
def _copy_arcs(
    graph: LabelGraph, kept: NDArray[np.bool_], vertex_of: Indices, subgraph: LabelGraph
) -> int:
    """Copy the kept arcs to `subgraph`, and return its number of vertices.

    `vertex_of` must be all NONE, and receives the new number of each vertex that is copied.
    """
    vertex_of[END] = END
    vertices = 1
    count = 0
    for vertex in range(1, len(vertex_of)):
        for index in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            if kept[index] and vertex_of[graph.arcs[index].head] != NONE:
                subgraph.arcs[count] = graph.arcs[index]
                subgraph.arcs[count].head = vertex_of[graph.arcs[index].head]
                count += 1
        # A vertex is copied only if it keeps an arc, or is the start.
        if count > subgraph.first_arc[vertices] or vertex == len(vertex_of) - 1:
            vertex_of[vertex] = vertices
            vertices += 1
            subgraph.first_arc[vertices] = count
    return vertices
