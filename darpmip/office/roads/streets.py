"""A road network, and the fastest ways through it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from darpmip.network.matrices import Floats
from darpmip.office.roads.places import Indices, Point, nearest

NO_TIME = 1e-12  # for an edge of none, which a sparse matrix would take for no edge


class Street(NamedTuple):
    """In one direction, between two junctions."""

    tail: int
    head: int
    minutes: float
    km: float
    bends: Sequence[Point] = ()


class Streets:
    """With `only_connected`, a stop is never put on a piece that the map's edge has cut off."""

    def __init__(self, junctions: Floats, streets: list[Street], only_connected: bool) -> None:
        self.junctions, size = junctions, len(junctions)
        fastest = {(s.tail, s.head): s for s in sorted(streets, key=lambda s: -s.minutes)}
        self.streets = [fastest[ends] for ends in sorted(fastest)]
        tails, heads, minutes, self._km = np.array([s[:4] for s in self.streets]).reshape(-1, 4).T
        ends = tails.astype(np.int32), heads.astype(np.int32)
        self._keys = ends[0].astype(np.int64) * size + ends[1]
        self._graph = csr_array((np.maximum(minutes, NO_TIME), ends), (size, size))
        self._usable = np.arange(size)
        if only_connected:
            pieces = connected_components(self._graph, connection="strong")[1]
            self._usable = np.flatnonzero(pieces == np.bincount(pieces).argmax())

    def snap(self, places: Sequence[Point]) -> tuple[Indices, Floats]:
        """The junction of each place, and the metres to it."""
        indices, metres = nearest(places, self.junctions[self._usable])
        return self._usable[indices], metres

    def ways(self, junctions: Indices) -> tuple[Floats, Floats]:
        """Minutes and kilometres between them all; NaN where there is no way."""
        distinct, positions = np.unique(junctions, return_inverse=True)
        minutes, km = np.zeros((2, len(distinct), len(distinct)))
        for row, origin in enumerate(distinct):
            reached, before = dijkstra(self._graph, indices=origin, return_predecessors=True)
            minutes[row] = reached[distinct]
            for walkers, streets in self._back(before, distinct):
                km[row, walkers] += self._km[streets]
        km[np.isinf(minutes)] = minutes[np.isinf(minutes)] = math.nan
        return minutes[np.ix_(positions, positions)], km[np.ix_(positions, positions)]

    def shapes(self, stops: Sequence[Point]) -> Iterator[list[Point]]:
        """The course of each leg of a route."""
        junctions = self.snap(stops)[0]
        for at, origin in enumerate(junctions[:-1]):
            before = dijkstra(self._graph, indices=origin, return_predecessors=True)[1]
            steps = [self.streets[s[0]] for _, s in self._back(before, junctions[at + 1 : at + 2])]
            yield [point for street in steps[::-1] for point in self.course(street)]

    def course(self, street: Street) -> list[Point]:
        tail, head = map(tuple, self.junctions[[street.tail, street.head]].tolist())
        return [tail, *street.bends, head]

    def _back(self, before: Indices, targets: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Walks from all targets to the origin. Each step is who still walks, and on what."""
        walkers, here = np.arange(len(targets)), targets.astype(np.int64)
        while (going := before[here] >= 0).any():
            walkers, heads = walkers[going], here[going]
            here = before[heads].astype(np.int64)
            yield walkers, np.searchsorted(self._keys, here * len(self.junctions) + heads)
