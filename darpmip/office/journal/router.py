"""Asks a road network or an OSRM server about the places and the legs that a running day gains."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from darpmip.office.journal.added_places import AddedPlaces, Border
from darpmip.office.roads.osrm_reply import COORDINATE_ADVICE, Waypoint
from darpmip.office.roads.osrm_server import Server
from darpmip.office.roads.places import (
    MAX_METRES_WITHOUT_WARNING,
    Matrices,
    Places,
    Point,
    as_json_matrix,
    require_near_roads,
)
from darpmip.office.roads.road_files import read_road_network
from darpmip.office.roads.snapping import Snap
from darpmip.problem.errors import InputError
from darpmip.problem.travel import MAX_PLACES, Travel

# The travel from and to each new place, as in a `Border`, and why each one's road is doubtful.
Survey = tuple[Matrices, Matrices, list[str]]


class FileRouter:
    """A FileRouter finds paths in a road network. `speed` is for the streets that state none."""

    def __init__(self, path: Path, speed: float | None) -> None:
        self._path = path
        self._network = read_road_network(path, speed)
        self._snaps: dict[Point, Snap] = {}

    def survey(self, old: Sequence[Point], new: Places) -> Survey:
        missing = [point for point in old if point not in self._snaps]
        self._snaps.update(zip(missing, self._network.snap(missing), strict=True))
        old_snaps = [self._snaps[point] for point in old]
        snaps = self._network.snap(list(new))
        require_near_roads(self._path, new, np.array([snap.metres for snap in snaps]))
        leaving = self._network.matrices(snaps, old_snaps + snaps)
        arriving = self._network.matrices_backwards(snaps, old_snaps)
        return leaving, arriving, [_doubt(snap.metres, snap.doubt) for snap in snaps]

    def line(self, origin: Point, destination: Point) -> list[Point]:
        """Return the points along a leg, or none if there is no way."""
        return next(self._network.shapes([origin, destination]))


class ServerRouter:
    """A ServerRouter has an OSRM server find the paths."""

    def __init__(self, url: str) -> None:
        self._server = Server(url)

    def survey(self, old: Sequence[Point], new: Places) -> Survey:
        points = [*old, *new]
        fresh = range(len(old), len(points))
        leaving, metres = self._table(points, fresh, range(len(points)))
        require_near_roads(self._server.name, new, np.array(metres), COORDINATE_ADVICE)
        (minutes, km), _ = self._table(points, range(len(old)), fresh)
        return leaving, Matrices(minutes.T, None if km is None else km.T), list(map(_doubt, metres))

    def _table(
        self, points: Sequence[Point], rows: range, columns: range
    ) -> tuple[Matrices, list[float]]:
        """Return the travel between the points, and the metres from each origin to its road."""
        seconds, metres = np.full((2, len(rows), len(columns)), np.nan)
        to_road: dict[int, Waypoint] = {}
        has_distances = True
        for some_rows, some_columns, reply in self._server.table_blocks(points, rows, columns):
            cells = np.ix_(np.array(some_rows) - rows[0], np.array(some_columns) - columns[0])
            shape = len(some_rows), len(some_columns)
            seconds[cells] = reply.table(self._server.name, "durations", *shape)
            if has_distances := has_distances and bool(reply.distances):
                metres[cells] = reply.table(self._server.name, "distances", *shape)
            to_road |= dict(zip(some_rows, reply.sources or (), strict=True))
        km = metres.clip(0) / 1000 if has_distances else None
        return Matrices(seconds.clip(0) / 60, km), [to_road[row].distance for row in rows]

    def line(self, origin: Point, destination: Point) -> list[Point]:
        """Return the points along a leg, or none if the server knows no way or fails."""
        with contextlib.suppress(InputError):
            return next(self._server.shapes([origin, destination]))
        return []


Router = FileRouter | ServerRouter


def places_to_add(router: Router, travel: Travel, new: Places) -> tuple[AddedPlaces, list[str]]:
    """Return what the matrix needs for the new places, and a doubt or "" for each of them."""
    old = travel.coordinates or ()
    if len(old) + len(new) > MAX_PLACES:
        raise InputError(f"the day's matrix is full, with {MAX_PLACES:,} places")
    leaving, arriving, doubts = router.survey(old, new)
    if travel.distance and (leaving.km is None or arriving.km is None):
        raise InputError("--osrm: the server gives no distances, and the day's matrix has them")
    borders = {"time": (leaving.minutes, arriving.minutes)}
    if travel.distance and leaving.km is not None and arriving.km is not None:
        borders["distance"] = leaving.km, arriving.km
    fields = {
        name: Border(leaving=as_json_matrix(rows), arriving=as_json_matrix(columns))
        for name, (rows, columns) in borders.items()
    }
    return AddedPlaces(coordinates=tuple(new), **fields), doubts


def _doubt(metres: float, cause: str = "") -> str:
    if cause:
        return f"its stop is moved {metres:,.0f} m {cause}"
    return f"it is {metres:,.0f} m from a road" if metres > MAX_METRES_WITHOUT_WARNING else ""
