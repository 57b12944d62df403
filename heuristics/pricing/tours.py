"""Between tours and labels. Kernels take tours as the rows of a table, each ended by `NONE`."""

from collections.abc import Sequence

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined
from darpmip.heuristics.pricing.extension import (
    closing_cost,
    extend,
    may_board,
    open_route,
    remember,
)
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import NONE, Labels
from darpmip.network.matrices import Floats
from darpmip.network.network import Tour


def as_rows(tours: Sequence[Tour], spare: int = 0) -> Ints:
    rows = np.full((len(tours), 1 + spare + max(map(len, tours), default=0)), NONE)
    for row, tour in zip(rows, tours, strict=True):
        row[: len(tour)] = tour
    return rows


def as_tours(rows: Ints) -> list[Tour]:
    sizes = (rows == NONE).argmax(axis=1).tolist()
    return [tuple(row[:size].tolist()) for row, size in zip(rows, sizes, strict=True)]


@entry_point
def cost_tours(graph: Graph, store: Labels, tours: Ints, costs: Floats) -> None:
    """What the labelling takes each tour to cost; infinite if it would not allow it."""
    for index in range(len(tours)):
        costs[index] = _follow(graph, store, tours[index])


@inlined
def _follow(graph: Graph, store: Labels, tour: Ints) -> float:
    open_route(graph, store)
    source = 0
    for stop in tour:
        if stop == NONE:
            break
        if stop < graph.sites[stop].partner and not may_board(graph, store, source, stop):
            return np.inf
        if not extend(graph, store, source, stop, 1 - source):
            return np.inf
        source = 1 - source
        remember(graph, store, source)
    return closing_cost(graph, store, source, 1 - source)


@entry_point
def trace_varied(store: Labels, order: Ints, uses: Ints, most_uses: int, tours: Ints) -> int:
    """Write listed routes backwards to the rows of `tours`, and return how many.

    A route is passed over if most of its stops are in `most_uses` routes already.
    """
    count = 0
    for route in order:
        index, size, worn = store.routes[route], 0, 0
        while index and size + 1 < tours.shape[1]:
            tours[count, size] = node = store.labels[index].node
            index, size = store.labels[index].parent, size + 1
            worn += uses[node] >= most_uses
        if index or 2 * worn > size:
            continue
        tours[count, size] = NONE
        for at in range(size):
            uses[tours[count, at]] += 1
        count += 1
        if count == len(tours):
            break
    return count
