"""Where the vehicles drive between their stops: along the roads if we have them."""

import logging
from collections.abc import Sequence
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
MARGIN = 0.02  # degrees of streets around the routes


class Courses(NamedTuple):
    legs: dict[tuple[Point, Point], list[Point]]  # what lies between two stops
    streets: list[list[Point]]  # for a background

    def between(self, origin: Point, destination: Point) -> list[Point]:
        return [origin, *self.legs.get((origin, destination), ()), destination]


def courses_of(
    instance: Instance,
    fleet: Sequence[Manifest],
    roads: Path | None,
    speed: float | None,
    osrm: str | None,
) -> Courses:
    if not (roads or osrm):
        return Courses({}, [])
    if not instance.travel.is_geographic or (roads and osrm):
        raise InputError("give either roads or osrm, and only for places on the globe")
    routes: list[list[Any]] = [
        [point for point, _ in groupby(instance.travel.point(c.site.at) for c in manifest.calls)]
        for manifest in fleet
        if manifest.calls
    ]
    if roads:
        from darpmip.office.roads.roads import read_streets

        streets = read_streets(roads, speed)
        return Courses(_legs(streets, routes), _background(streets, routes))
    from darpmip.office.roads.osrm_server import Server

    server = Server(str(osrm))
    try:
        return Courses(_legs(server, routes), [])
    except InputError as error:
        logger.warning("The map has straight lines instead of roads: %s", error)
        return Courses({}, [])


def _legs(router: Any, routes: list[list[Point]]) -> dict[tuple[Point, Point], list[Point]]:
    return {
        ends: [point for point, _ in groupby(shape)]
        for stops in routes
        for ends, shape in zip(pairwise(stops), router.shapes(stops), strict=True)
    }


def _background(streets: Any, routes: list[list[Point]]) -> list[list[Point]]:
    """The streets near the routes; the fastest, if there are too many."""
    if not routes:
        return []
    stops = np.concatenate(routes)
    low, high = stops.min(axis=0) - MARGIN, stops.max(axis=0) + MARGIN
    near = ((low <= streets.junctions) & (streets.junctions <= high)).all(axis=1).tolist()
    once = {frozenset(street[:2]): street for street in streets.streets if near[street.tail]}
    fastest = sorted(once.values(), key=lambda street: street.minutes / (street.km or 1.0))
    return [streets.course(street) for street in fastest[:MAX_STREETS_DRAWN]]
