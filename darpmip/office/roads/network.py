"""Define the road network, and find fastest paths in it by the algorithm of Dijkstra (1959).

The search runs on the graph whose vertices are the streets and whose arcs are the turns, as in
the Open Source Routing Machine (OSRM). A barrier or a forbidden turn is then just a missing arc. A
path's *weight* is its minutes, plus a penalty each time that it enters streets for local traffic.

A *street* leads in one direction from a junction to the next. A *share* is a position along a
street, from 0 at its start to 1 at its end. A *snap* is the point on the streets that stands for a
place, with its share of each street through that point. A *kerb* is a stretch where a van may stop.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components, dijkstra

from darpmip.network.matrices import Floats, great_circles
from darpmip.office.roads.places import Indices, Matrices, Point
from darpmip.office.roads.snapping import Kerb, Snap, Snapper
from darpmip.office.roads.streets import Street
from darpmip.office.roads.turns import Turn

MIN_WEIGHT = 1e-12  # A sparse matrix would take a turn of weight 0 for no turn.
LOCAL_PENALTY = 60.0  # minutes; so a van passes through only if there is hardly another way
SAME_SHARE = 1e-9  # Shares that differ by no more than this are the same position.


class _Targets(NamedTuple):
    """A _Targets lists the destinations of a search, with an entry for each street of each snap."""

    snaps: Indices  # the index of each entry's snap, in ascending order
    streets: Indices
    shares: Floats


class _Paths(NamedTuple):
    """A _Paths holds the best path from one snap to each of several others."""

    # These are the indices of the snaps that can be reached. The next three fields are by path.
    reached: Indices
    last_streets: Indices
    last_shares: Floats
    is_direct: NDArray[np.bool_]  # whether the path stays on one street
    predecessors: Indices  # by street, the street before it, or the source's vertex


class RoadNetwork:
    """A RoadNetwork is a directed graph of junctions and streets, with the turns between streets.

    `junctions` has a row with the longitude and latitude of each junction. `water_lines` are shores
    and rivers. A van stops anywhere along a street, or with `stops_at_junctions` only at its ends.
    """

    def __init__(
        self,
        junctions: Floats,
        streets: list[Street],
        turns: Sequence[Turn],
        water_lines: Sequence[Sequence[Point]] = (),
        stops_at_junctions: bool = False,
    ) -> None:
        self.junctions = junctions
        self.streets = streets
        self._points: list[Point] = [(x, y) for x, y in junctions.tolist()]
        self._minutes = np.array([street.minutes for street in streets], float)
        self._km = np.array([street.km for street in streets], float)
        is_local = np.array([street.is_local for street in streets], bool)

        out_of, into, turn_minutes = np.array(turns, float).reshape(-1, 3).T
        out_of, into = out_of.astype(np.int32), into.astype(np.int32)
        # Every turn out of a street takes the same time, which is that of the gate at its head.
        self._gate_minutes = np.zeros(len(streets))
        self._gate_minutes[out_of] = turn_minutes
        weights = self._minutes[out_of] + turn_minutes
        weights += LOCAL_PENALTY * (is_local[into] & ~is_local[out_of])
        # An arc leads from the start of one street to the start of the next. The last vertex is
        # the source, whose arcs are set for each search.
        self._source = len(streets)
        shape = (len(streets), len(streets) + 1)
        self._turn_arcs = csr_array((np.maximum(weights, MIN_WEIGHT), (out_of, into)), shape)
        self._snapper = Snapper(*self._kerbs(stops_at_junctions), water_lines)

    def snap(self, places: Sequence[Point]) -> list[Snap]:
        """Return the point on the roads that stands for each place."""
        return [self._snapper.snap(place) for place in places]

    def matrices(self, snaps: Sequence[Snap], ends: Sequence[Snap] | None = None) -> Matrices:
        """Return the minutes and kilometres of the fastest paths among the snaps, or to `ends`."""
        ends = snaps if ends is None else ends
        minutes = np.full((len(snaps), len(ends)), math.nan)
        km = minutes.copy()
        targets = _targets_of(ends)
        for row, origin in enumerate(snaps):
            paths = self._best_paths(origin, targets)
            first_streets = paths.last_streets.copy()
            path_minutes = paths.last_shares * self._minutes[paths.last_streets]
            path_km = paths.last_shares * self._km[paths.last_streets]
            for positions, streets in self._trace_back(origin, paths):
                path_minutes[positions] += self._minutes[streets] + self._gate_minutes[streets]
                path_km[positions] += self._km[streets]
                first_streets[positions] = streets
            for street, share in origin.shares.items():  # This much lies behind the origin.
                path_minutes[first_streets == street] -= share * self._minutes[street]
                path_km[first_streets == street] -= share * self._km[street]
            minutes[row, paths.reached] = path_minutes
            km[row, paths.reached] = path_km
        return Matrices(minutes.round(9).clip(0), km.round(9).clip(0))

    def matrices_backwards(self, snaps: Sequence[Snap], origins: Sequence[Snap]) -> Matrices:
        """Return the fastest paths from the origins (columns) to the snaps (rows).

        The searches run backwards from the snaps, so this is quick for many origins.
        """
        minutes, km = np.full((2, len(snaps), len(origins)), math.nan)
        reversed_arcs = self._turn_arcs[:, :-1].T
        for row, snap in enumerate(snaps):
            to_last, successors = dijkstra(
                reversed_arcs, indices=list(snap.shares), return_predecessors=True
            )
            for column, origin in enumerate(origins):
                if path := self._path_by_successors(origin, snap, to_last, successors):
                    shares = np.ones(len(path))
                    shares[-1] = snap.shares[path[-1]]
                    shares[0] -= origin.shares[path[0]]
                    at_gates = self._gate_minutes[path[:-1]].sum()
                    minutes[row, column] = shares @ self._minutes[path] + at_gates
                    km[row, column] = shares @ self._km[path]
        return Matrices(minutes.round(9).clip(0), km.round(9).clip(0))

    def _path_by_successors(
        self, origin: Snap, end: Snap, to_last: Floats, successors: Indices
    ) -> list[int]:
        """Return the streets of the best path from `origin` to `end`, or [] if there is no path.

        The arrays have a row for each street of `end`, and a column for every street. `to_last`
        has the weight from the column's street to the row's, and `successors` the next street on
        that path.
        """
        first_turns = self._first_turns(origin)
        options = []  # the weight, the row, and the first one or two streets
        for row, (last, share) in enumerate(end.shares.items()):
            along = share * self._minutes[last]
            # The end may lie ahead on the origin's own street.
            if share >= origin.shares.get(last, math.inf) - SAME_SHARE:
                options.append((along - origin.shares[last] * self._minutes[last], row, [last]))
            for into, (weight, street) in first_turns.items():
                options.append((weight + to_last[row, into] + along, row, [street, into]))
        weight, row, path = min(options, default=(math.inf, 0, []))
        if weight == math.inf:
            return []
        while (street := successors[row, path[-1]]) >= 0:
            path.append(street)
        return path

    def shapes(self, stops: Sequence[Point]) -> Iterator[list[Point]]:
        """Yield the line that a vehicle follows from each stop to the next."""
        for origin, destination in itertools.pairwise(self.snap(stops)):
            paths = self._best_paths(origin, _targets_of([destination]))
            if not len(paths.reached):
                yield []
                continue
            backwards = [paths.last_streets, *(each for _, each in self._trace_back(origin, paths))]
            path = [int(streets[0]) for streets in reversed(backwards)]
            line = [origin.point]
            for position, street in enumerate(path):
                first = origin.shares[street] if position == 0 else 0.0
                last = destination.shares[street] if position == len(path) - 1 else 1.0
                line += self._course_between(self.streets[street], first, last)
            yield [*line, destination.point]

    def course(self, street: Street) -> list[Point]:
        """Return the points along a street, from its tail to its head."""
        return [self._points[street.tail], *street.bends, self._points[street.head]]

    def _course_between(self, street: Street, first_share: float, last_share: float) -> list[Point]:
        course = self.course(street)
        line = np.array(course)
        km = np.r_[0, great_circles(line[:-1], line[1:]).cumsum()]
        is_between = (first_share * km[-1] <= km) & (km <= last_share * km[-1])
        return list(itertools.compress(course, is_between))

    def _kerbs(self, stops_at_junctions: bool) -> tuple[list[Kerb], list[Kerb]]:
        """Return the kerbs in the main part of the network, and the others.

        The main part is the strongly connected component with the most kilometres to stop along.
        If no street that allows stops lies on a circuit, the whole network is the main part.
        """
        arcs = self._turn_arcs[:, :-1]
        _, components = connected_components(arcs, connection="strong")
        allows_stops = np.array([street.allows_stops for street in self.streets])
        is_on_circuit = (np.bincount(components)[components] > 1) | (arcs.diagonal() > 0)
        if not allows_stops.any():
            allows_stops[:] = True
        is_main = allows_stops & is_on_circuit
        if is_main.any():
            lengths = np.bincount(components, is_main * (self._km + MIN_WEIGHT))
            is_main &= components == lengths.argmax()
        else:
            is_main = allows_stops

        # A van may set off in either direction, so the other side of a main street is main too.
        main_roads = {self.streets[index].road for index in np.flatnonzero(is_main)}
        main: list[Kerb] = []
        others: list[Kerb] = []
        for index in np.flatnonzero(allows_stops).tolist():
            street = self.streets[index]
            kerbs = main if street.road in main_roads else others
            if stops_at_junctions:
                kerbs.append(Kerb(index, [self._points[street.tail]] * 2, 0.0, 0.0))
                kerbs.append(Kerb(index, [self._points[street.head]] * 2, 1.0, 1.0))
            else:
                kerbs.append(Kerb(index, self.course(street), 0.0, 1.0))
        return main, others

    def _first_turns(self, origin: Snap) -> dict[int, tuple[float, int]]:
        """Return a pair for each street that a van at `origin` can turn into first.

        The pair is the weight up to the start of that street, and the street that the van leaves.
        """
        arcs = self._turn_arcs
        best: dict[int, tuple[float, int]] = {}
        for street, share in origin.shares.items():
            for arc in range(arcs.indptr[street], arcs.indptr[street + 1]):
                weight = max(arcs.data[arc] - share * self._minutes[street], MIN_WEIGHT)
                into = int(arcs.indices[arc])
                best[into] = min(best.get(into, (math.inf, 0)), (weight, street))
        return best

    def _best_paths(self, origin: Snap, targets: _Targets) -> _Paths:
        """Return the path of least weight from `origin` to each target that can be reached."""
        first_turns = self._first_turns(origin)
        source_arcs = csr_array(
            (
                np.array([weight for weight, _ in first_turns.values()], float),
                np.array(list(first_turns), np.int32),
                np.array([0, len(first_turns)], np.int32),
            ),
            shape=(1, self._source + 1),
        )
        graph = vstack([self._turn_arcs, source_arcs], format="csr")
        to_street, predecessors = dijkstra(graph, indices=self._source, return_predecessors=True)

        along = targets.shares * self._minutes[targets.streets]
        weights = to_street[targets.streets] + along
        is_direct = np.zeros(len(weights), bool)
        for street, share in origin.shares.items():
            is_ahead = (targets.streets == street) & (targets.shares >= share - SAME_SHARE)
            direct = along - share * self._minutes[street]
            is_better = is_ahead & (direct <= weights)
            weights[is_better] = direct[is_better]
            is_direct |= is_better
        # Of the entries of each snap, keep the one with the least weight.
        by_weight = np.lexsort((weights, targets.snaps))
        _, firsts = np.unique(targets.snaps[by_weight], return_index=True)
        best = by_weight[firsts]
        best = best[np.isfinite(weights[best])]
        return _Paths(
            reached=targets.snaps[best],
            last_streets=targets.streets[best],
            last_shares=targets.shares[best],
            is_direct=is_direct[best],
            predecessors=predecessors,
        )

    def _trace_back(self, origin: Snap, paths: _Paths) -> Iterator[tuple[Indices, Indices]]:
        """Follow all paths from their last street back to the origin's, one street at a time.

        Each step yields the positions of the paths that go on, and the street that each takes.
        """
        before = paths.predecessors.copy()
        # The search starts at a path's second street. Its first street is the origin's own.
        is_second = paths.predecessors == self._source
        for into, (_, street) in self._first_turns(origin).items():
            if is_second[into]:
                before[into] = street
        positions = np.flatnonzero(~paths.is_direct)
        current = paths.last_streets[positions]
        while len(positions):
            yield positions, before[current]
            goes_on = ~is_second[current]
            positions = positions[goes_on]
            current = before[current[goes_on]]


def _targets_of(snaps: Sequence[Snap]) -> _Targets:
    return _Targets(
        snaps=np.repeat(np.arange(len(snaps)), [len(snap.shares) for snap in snaps]),
        streets=np.array([street for snap in snaps for street in snap.shares], int),
        shares=np.array([share for snap in snaps for share in snap.shares.values()], float),
    )
