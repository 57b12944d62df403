"""Finds paths by road for trips that are booked during the day, in a road file or through OSRM.

A caller may name a place that the day's travel matrix lacks, so the matrix needs the travel times
to and from that place. The map also needs the shape of each new leg, which is the drive between two
consecutive stops.
"""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from darpmip.office.journal.added_places import AddedPlaces, NewArcs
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


class NewTravel(NamedTuple):
    """NewTravel is the travel from and to some new places. Each field has a row for each place."""

    leaving: Matrices  # to all places, the new ones last
    arriving: Matrices  # from the old places
    warnings: list[str]  # why the place's stop on the road may be wrong, or else ""


class NetworkPaths:
    """NetworkPaths finds paths in a road file. `speed` is in km/h, for streets that give none."""

    def __init__(self, path: Path, speed: float | None) -> None:
        self._path = path
        self._network = read_road_network(path, speed)
        self._snaps: dict[Point, Snap] = {}

    def new_travel(self, old: Sequence[Point], new: Places) -> NewTravel:
        """Return the travel from and to the new places, each snapped to a point on a road."""
        missing = [point for point in old if point not in self._snaps]
        self._snaps.update(zip(missing, self._network.snap(missing), strict=True))
        old_snaps = [self._snaps[point] for point in old]
        snaps = self._network.snap(list(new))
        require_near_roads(self._path, new, np.array([snap.metres for snap in snaps]))
        leaving = self._network.matrices(snaps, old_snaps + snaps)
        arriving = self._network.matrices_backwards(snaps, old_snaps)
        warnings = [_snap_warning(snap.metres, cause=snap.doubt) for snap in snaps]
        return NewTravel(leaving, arriving, warnings)

    def leg_shape(self, origin: Point, destination: Point) -> list[Point]:
        """Return the points along a leg, or none if there is no way."""
        return next(self._network.shapes([origin, destination]))


class ServerPaths:
    """ServerPaths has an OSRM server find the paths."""

    def __init__(self, url: str) -> None:
        self._server = Server(url)

    def new_travel(self, old: Sequence[Point], new: Places) -> NewTravel:
        """Return the travel from and to the new places, each snapped to a point on a road."""
        points = [*old, *new]
        new_indices = range(len(old), len(points))
        leaving, metres_to_road = self._table(points, rows=new_indices, columns=range(len(points)))
        require_near_roads(self._server.name, new, np.array(metres_to_road), COORDINATE_ADVICE)
        (minutes, km), _ = self._table(points, rows=range(len(old)), columns=new_indices)
        arriving = Matrices(minutes.T, None if km is None else km.T)
        return NewTravel(leaving, arriving, [_snap_warning(each) for each in metres_to_road])

    def _table(
        self, points: Sequence[Point], rows: range, columns: range
    ) -> tuple[Matrices, list[float]]:
        """Return the travel from the points at `rows` to those at `columns`.

        Also return the metres from each point at `rows` to its road.
        """
        seconds, path_metres = np.full((2, len(rows), len(columns)), np.nan)
        to_road: dict[int, Waypoint] = {}
        has_distances = True
        for some_rows, some_columns, reply in self._server.table_blocks(points, rows, columns):
            cells = np.ix_(np.array(some_rows) - rows[0], np.array(some_columns) - columns[0])
            shape = len(some_rows), len(some_columns)
            seconds[cells] = reply.table(self._server.name, "durations", *shape)
            if has_distances := has_distances and bool(reply.distances):
                path_metres[cells] = reply.table(self._server.name, "distances", *shape)
            to_road |= dict(zip(some_rows, reply.sources or (), strict=True))
        km = path_metres.clip(0) / 1000 if has_distances else None
        return Matrices(seconds.clip(0) / 60, km), [to_road[row].distance for row in rows]

    def leg_shape(self, origin: Point, destination: Point) -> list[Point]:
        """Return the points along a leg, or none if the server knows no way or fails."""
        with contextlib.suppress(InputError):
            return next(self._server.shapes([origin, destination]))
        return []


RoadPaths = NetworkPaths | ServerPaths


def places_to_add(roads: RoadPaths, travel: Travel, new: Places) -> tuple[AddedPlaces, list[str]]:
    """Return what the matrix needs for the new places, and a warning or "" for each of them."""
    old = travel.coordinates or ()
    if len(old) + len(new) > MAX_PLACES:
        raise InputError(f"the day's matrix is full, with {MAX_PLACES:,} places")
    leaving, arriving, warnings = roads.new_travel(old, new)
    if travel.distance and (leaving.km is None or arriving.km is None):
        raise InputError("--osrm: the server gives no distances, and the day's matrix has them")
    tables = {"time": (leaving.minutes, arriving.minutes)}
    if travel.distance and leaving.km is not None and arriving.km is not None:
        tables["distance"] = leaving.km, arriving.km
    fields = {
        name: NewArcs(leaving=as_json_matrix(rows), arriving=as_json_matrix(columns))
        for name, (rows, columns) in tables.items()
    }
    return AddedPlaces(coordinates=tuple(new), **fields), warnings


def _snap_warning(metres_to_road: float, cause: str = "") -> str:
    """Return a warning if a place is far from its road, or was moved for a `cause`, or else ""."""
    if cause:
        return f"its stop is moved {metres_to_road:,.0f} m {cause}"
    if metres_to_road > MAX_METRES_WITHOUT_WARNING:
        return f"it is {metres_to_road:,.0f} m from a road"
    return ""
