"""Match the places of an instance to the points of a matrix or a road network.

This module also has the types that all sources of travel times share. `source` names a file or a
server for messages.
"""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.io.text_tables import csv_table
from darpmip.network.matrices import Floats, great_circles
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")

Point = tuple[float, float]  # longitude, latitude
Places = Mapping[Point, str]  # the distinct places in order, each with its name for messages
Indices = NDArray[np.intp]

MAX_ROUNDING_METRES = 25.0  # how far the rounding of coordinates may move a point
MAX_METRES_WITHOUT_WARNING = 500  # from a place to the nearest road
MAX_METRES_TO_ROAD = 5000
MAX_LISTED = 10


class Matrices(NamedTuple):
    """Matrices holds the travel between all places. NaN means that there is no path."""

    minutes: Floats
    km: Floats | None  # None if the source has no distances


def as_json_matrix(matrix: Floats) -> list[list[float | None]]:
    """Return the matrix as lists, with None in place of NaN."""
    entries = matrix.astype(object)
    entries[np.isnan(matrix)] = None
    return entries.tolist()


def nearest(places: Iterable[Point], points: Floats) -> tuple[Indices, Floats]:
    """Return for each place the index of the nearest point, and the metres to that point."""
    from scipy.spatial import KDTree

    place_points = np.array(list(places), float).reshape(-1, 2)
    _, indices = KDTree(_unit_vectors(points)).query(_unit_vectors(place_points))
    return indices, 1000 * great_circles(place_points, points[indices])


def _unit_vectors(points: Floats) -> Floats:
    """Return the points on the unit sphere, where the nearest in space is the nearest on Earth."""
    longitude, latitude = np.radians(points).T
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    return np.c_[x, y, np.sin(latitude)]


def match(
    source: object, places: Places, points: Floats, max_metres: float | Floats = MAX_ROUNDING_METRES
) -> Indices:
    """Return for each place the index of the nearest point, which must lie within `max_metres`.

    `max_metres` is one limit for all points, or an array with a limit for each point.
    """
    indices, distances = nearest(places, points)
    limits = np.broadcast_to(max_metres, len(points))[indices]
    faults = [
        f"has no entry for {name} at {lat}, {lon}; the nearest is {metres:,.0f} m away"
        for ((lon, lat), name), metres, limit in zip(places.items(), distances, limits, strict=True)
        if metres > limit
    ]
    if faults:
        raise InputError.listing(source, faults)
    return indices


def require_near_roads(source: object, places: Places, distances: Floats, advice: str = "") -> None:
    """Warn of places that are far from a road, and refuse those that are very far from one.

    `distances` has the metres from each place to its road. `advice` ends the error message.
    """
    warnings = []
    faults = []
    for name, metres in zip(places.values(), distances, strict=True):
        if metres > MAX_METRES_TO_ROAD:
            faults.append(f"{name} is {metres / 1000:,.0f} km from the nearest road")
        elif metres > MAX_METRES_WITHOUT_WARNING:
            warnings.append(f"{name} is {metres:,.0f} m from the nearest road")
    if faults:
        lines = faults[:MAX_LISTED]
        if len(faults) > MAX_LISTED:
            lines.append(f"and {len(faults) - MAX_LISTED} more places")
        if advice:
            lines.append(advice)
        raise InputError.listing(source, lines)
    log_warnings(source, warnings, subject="places far from a road")


def log_warnings(source: object, warnings: list[str], subject: str) -> None:
    """Log the first few warnings, and then how many more there are about this `subject`."""
    for warning in warnings[:MAX_LISTED]:
        logger.warning("%s: %s", source, warning)
    if len(warnings) > MAX_LISTED:
        logger.warning("%s: and %d more %s", source, len(warnings) - MAX_LISTED, subject)


def format_places(instance: Instance) -> str:
    """Return the distinct places as CSV, in the order that a matrix without labels must follow.

    The hub comes first, then each vehicle's start and end, then each request's two stops.
    """
    places = [instance.hub]
    for vehicle in instance.vehicles:
        places += [vehicle.start, vehicle.end]
    for request in instance.requests:
        places += [request.pickup.at, request.dropoff.at]
    points = dict.fromkeys(instance.travel.point(place) for place in places if place is not None)
    return csv_table(("lat", "lon"), [point[::-1] for point in points if point])
