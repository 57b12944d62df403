"""Conversions between tours and labels.

Kernels take and return tours as the rows of a table, in which NONE marks the end of each tour.
"""

from collections.abc import Sequence

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined
from darpmip.heuristics.pricing.extension import (
    completed_cost,
    extend,
    may_board,
    update_bit_sets,
    write_start_label,
)
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import NONE, LabelStore
from darpmip.network.matrices import Floats
from darpmip.network.network import Tour


def as_rows(tours: Sequence[Tour], spare: int = 0) -> Ints:
    """Return the tours as a table, with room for `spare` more stops than the longest has."""
    rows = np.full((len(tours), 1 + spare + max(map(len, tours), default=0)), NONE)
    for row, tour in zip(rows, tours, strict=True):
        row[: len(tour)] = tour
    return rows


def as_tours(rows: Ints) -> list[Tour]:
    sizes = (rows == NONE).argmax(axis=1).tolist()
    return [tuple(row[:size].tolist()) for row, size in zip(rows, sizes, strict=True)]


@entry_point
def cost_tours(graph: Graph, store: LabelStore, tours: Ints, costs: Floats) -> None:
    """Write to `costs` the cost that labelling gives each tour, or infinity if it rejects it."""
    for index in range(len(tours)):
        costs[index] = _cost_tour(graph, store, tours[index])


@inlined
def _cost_tour(graph: Graph, store: LabelStore, tour: Ints) -> float:
    """Extend a label along the tour, using labels 0 and 1 in turn, and return its final cost."""
    write_start_label(graph, store)
    source = 0
    for stop in tour:
        if stop == NONE:
            break
        is_pickup = stop < graph.nodes[stop].partner
        if is_pickup and not may_board(graph, store, source, stop):
            return np.inf
        if not extend(graph, store, source, stop, 1 - source):
            return np.inf
        source = 1 - source
        update_bit_sets(graph, store, source)
    return completed_cost(graph, store, source, 1 - source)


@entry_point
def trace_diverse_tours(
    store: LabelStore, order: Ints, uses: Ints, max_uses: int, tours: Ints
) -> int:
    """Write listed routes, each reversed, to the rows of `tours`, and return their number.

    The routes are taken in the given `order`. `uses` counts the written routes that visit each
    node. A route is skipped if most of its stops are in `max_uses` routes already.
    """
    count = 0
    for route in order:
        index = store.routes[route]
        size = 0
        overused = 0
        while index and size + 1 < tours.shape[1]:  # Label 0 is the start.
            node = store.labels[index].node
            tours[count, size] = node
            size += 1
            overused += uses[node] >= max_uses
            index = store.labels[index].parent
        is_too_long = index != 0
        if is_too_long or 2 * overused > size:
            continue
        tours[count, size] = NONE
        for at in range(size):
            uses[tours[count, at]] += 1
        count += 1
        if count == len(tours):
            break
    return count
