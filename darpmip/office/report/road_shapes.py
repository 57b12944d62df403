"""The lines that the maps draw between stops, which follow the roads if these are known.

A point is a longitude and a latitude, and a leg is the drive from one stop to the next. The roads
come from a street file or from a server of the Open Source Routing Machine (OSRM).
"""

import logging
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from darpmip.office.report.manifest import Manifest
from darpmip.office.roads.places import Point
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")

MAX_STREETS_DRAWN = 40_000
BACKGROUND_MARGIN = 0.02  # Streets are drawn up to this many degrees around the stops.


class RoadShapes(NamedTuple):
    """RoadShapes are the lines of a map. Both fields are empty if no roads are known."""

    legs: dict[tuple[Point, Point], list[Point]]  # the points along each leg, by its two ends
    streets: list[list[Point]]  # the points along each street of the background

    def between(self, origin: Point, destination: Point) -> list[Point]:
        """Return the points of a leg, with both ends. An unknown leg is a straight line."""
        return [origin, *self.legs.get((origin, destination), ()), destination]


def find_road_shapes(
    instance: Instance,
    fleet: Sequence[Manifest],
    *,
    roads: Path | None,
    speed: float | None,
    osrm: str | None,
) -> RoadShapes:
    """Return the shapes of all routes, from the street file `roads` or from the server `osrm`.

    If the server fails, a warning is logged and the legs stay straight.
    """
    if not (roads or osrm):
        return RoadShapes(legs={}, streets=[])
    if not instance.travel.is_geographic or (roads and osrm):
        raise InputError("give either roads or osrm, and only for places on the globe")
    routes = [
        _without_repeats(instance.travel.point(stop.site.at) for stop in manifest.stops)
        for manifest in fleet
        if manifest.stops
    ]
    if roads:
        from darpmip.office.roads.road_files import read_road_network

        streets = read_road_network(roads, speed)
        return RoadShapes(_leg_shapes(streets, routes), _background_streets(streets, routes))
    from darpmip.office.roads.osrm_server import Server

    server = Server(str(osrm))
    try:
        return RoadShapes(legs=_leg_shapes(server, routes), streets=[])
    except InputError as error:
        logger.warning("The map has straight lines instead of roads: %s", error)
        return RoadShapes(legs={}, streets=[])


def _without_repeats(points: Iterable[Any]) -> list[Point]:
    """Return the points without any that equals the one before it."""
    return [point for point, _ in groupby(points)]


def _leg_shapes(router: Any, routes: list[list[Point]]) -> dict[tuple[Point, Point], list[Point]]:
    """Return the points along each leg. `router` is a street network or an OSRM server."""
    return {
        ends: _without_repeats(shape)
        for stops in routes
        for ends, shape in zip(pairwise(stops), router.shapes(stops), strict=True)
    }


def _background_streets(streets: Any, routes: list[list[Point]]) -> list[list[Point]]:
    """Return the shapes of the streets near the routes, or of the fastest if there are too many."""
    if not routes:
        return []
    stops = np.concatenate(routes)
    low = stops.min(axis=0) - BACKGROUND_MARGIN
    high = stops.max(axis=0) + BACKGROUND_MARGIN
    is_near = ((low <= streets.junctions) & (streets.junctions <= high)).all(axis=1).tolist()
    by_road = {street.road: street for street in streets.streets if is_near[street.tail]}
    fastest = sorted(by_road.values(), key=lambda street: street.minutes / (street.km or 1.0))
    return [streets.course(street) for street in fastest[:MAX_STREETS_DRAWN]]
