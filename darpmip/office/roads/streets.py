"""Define the road network, and find fastest paths in it by the algorithm of Dijkstra (1959)."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from darpmip.network.matrices import Floats
from darpmip.office.roads.places import Indices, Matrices, Point, nearest

MIN_MINUTES = 1e-12  # A sparse matrix would take a street of 0 minutes for no street.


class Street(NamedTuple):
    """A Street is an arc of the road network. A road that is driven both ways gives two."""

    tail: int  # the junction at which it starts
    head: int  # the junction at which it ends
    minutes: float
    km: float
    bends: Sequence[Point] = ()  # the points between the two junctions, for drawing


class RoadNetwork:
    """A RoadNetwork is a directed graph of junctions and streets.

    `junctions` has a row with the longitude and latitude of each junction. Of parallel streets,
    only the fastest is kept. With `only_connected`, places are snapped only to the largest strongly
    connected component, because the edge of a map extract cuts small pieces off.
    """

    def __init__(self, junctions: Floats, streets: list[Street], only_connected: bool) -> None:
        self.junctions = junctions
        slowest_first = sorted(streets, key=lambda street: -street.minutes)
        fastest = {(street.tail, street.head): street for street in slowest_first}
        self.streets = [fastest[ends] for ends in sorted(fastest)]

        size = len(junctions)
        tails = np.array([street.tail for street in self.streets], np.int32)
        heads = np.array([street.head for street in self.streets], np.int32)
        minutes = np.array([street.minutes for street in self.streets], float)
        self._km = np.array([street.km for street in self.streets], float)
        self._street_keys = self._keys(tails, heads)  # They are sorted, as the streets are.
        self._graph = csr_array((np.maximum(minutes, MIN_MINUTES), (tails, heads)), (size, size))
        self._snap_targets = np.arange(size)
        if only_connected:
            _, components = connected_components(self._graph, connection="strong")
            self._snap_targets = np.flatnonzero(components == np.bincount(components).argmax())

    def snap(self, places: Sequence[Point]) -> tuple[Indices, Floats]:
        """Return the junction nearest to each place, and the metres to that junction."""
        indices, metres = nearest(places, self.junctions[self._snap_targets])
        return self._snap_targets[indices], metres

    def matrices(self, junctions: Indices) -> Matrices:
        """Return the minutes and kilometres of the fastest paths between the junctions."""
        distinct, positions = np.unique(junctions, return_inverse=True)
        minutes = np.zeros((len(distinct), len(distinct)))
        km = np.zeros_like(minutes)
        for row, origin in enumerate(distinct):
            times, predecessors = dijkstra(self._graph, indices=origin, return_predecessors=True)
            minutes[row] = times[distinct]
            for columns, streets in self._trace_back(predecessors, targets=distinct):
                km[row, columns] += self._km[streets]
        has_no_path = np.isinf(minutes)
        minutes[has_no_path] = math.nan
        km[has_no_path] = math.nan
        selection = np.ix_(positions, positions)
        return Matrices(minutes[selection], km[selection])

    def shapes(self, stops: Sequence[Point]) -> Iterator[list[Point]]:
        """Yield the line that a vehicle follows from each stop to the next."""
        junctions, _ = self.snap(stops)
        for origin, destination in itertools.pairwise(junctions):
            _, predecessors = dijkstra(self._graph, indices=origin, return_predecessors=True)
            steps = self._trace_back(predecessors, targets=np.array([destination]))
            backwards = [self.streets[streets[0]] for _, streets in steps]
            yield [point for street in reversed(backwards) for point in self.course(street)]

    def course(self, street: Street) -> list[Point]:
        """Return the points along a street, from its tail to its head."""
        tail, head = map(tuple, self.junctions[[street.tail, street.head]].tolist())
        return [tail, *street.bends, head]

    def _keys(self, tails: NDArray[np.integer], heads: NDArray[np.integer]) -> NDArray[np.int64]:
        """Return one number for each pair of a tail and a head, by which a street is looked up."""
        return tails.astype(np.int64) * len(self.junctions) + heads.astype(np.int64)

    def _trace_back(
        self, predecessors: Indices, targets: Indices
    ) -> Iterator[tuple[Indices, Indices]]:
        """Follow the fastest paths from all targets back to the origin, one street at a time.

        Each step yields the positions in `targets` of the paths that have not ended yet, and the
        index of the street that each of them takes. The origin and the junctions that cannot be
        reached have a negative predecessor.
        """
        paths = np.arange(len(targets))
        current = targets
        while (goes_on := predecessors[current] >= 0).any():
            paths = paths[goes_on]
            heads = current[goes_on]
            current = predecessors[heads]
            yield paths, np.searchsorted(self._street_keys, self._keys(current, heads))
