"""Matching a plan's places to the points of a matrix or a road network."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from darpmip.io.text_tables import csv_table
from darpmip.network.matrices import Floats, great_circles
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")

Point = tuple[float, float]  # longitude, latitude
Places = Mapping[Point, str]  # with their names
Indices = NDArray[np.intp]

SAME_PLACE = 25.0  # metres that rounding may move a point
SUSPICIOUS, OFF_THE_MAP = 500, 5000  # metres from a place to the road
MAX_NAMED = 10


def nearest(places: Iterable[Point], points: Floats) -> tuple[Indices, Floats]:
    """For each place, the index of the nearest point and the metres to it."""
    from scipy.spatial import KDTree

    asked = np.array(list(places), float).reshape(-1, 2)
    indices = KDTree(_on_the_globe(points)).query(_on_the_globe(asked))[1]
    return indices, 1000 * great_circles(asked, points[indices])


def _on_the_globe(points: Floats) -> Floats:
    east, north = np.radians(points).T
    return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]


def match(source: object, places: Places, points: Floats, reach: Any = SAME_PLACE) -> Indices:
    """The point that stands for each place. None may lie further from it than its `reach`."""
    indices, metres = nearest(places, points)
    allowed = np.broadcast_to(reach, len(points))[indices]
    faults = [
        f"has no entry for {name} at {lat}, {lon}; the nearest is {apart:,.0f} m away"
        for ((lon, lat), name), apart, most in zip(places.items(), metres, allowed, strict=True)
        if apart > most
    ]
    if faults:
        raise InputError.listing(source, faults)
    return indices


def require_near_roads(source: object, places: Places, metres: Floats, advice: str = "") -> None:
    """A place that is moved far to reach a road is another place."""
    remote = [
        (apart, f"{name} is {_length(apart)} from the nearest road")
        for name, apart in zip(places.values(), metres, strict=True)
        if apart > SUSPICIOUS
    ]
    if faults := [finding for apart, finding in remote if apart > OFF_THE_MAP]:
        more = [f"and {len(faults) - MAX_NAMED} more places"] * (len(faults) > MAX_NAMED)
        raise InputError.listing(source, [*faults[:MAX_NAMED], *more, *filter(None, [advice])])
    warn_of_each(source, [finding for _, finding in remote], "places far from a road")


def _length(metres: float) -> str:
    return f"{metres:,.0f} m" if metres <= OFF_THE_MAP else f"{metres / 1000:,.0f} km"


def warn_of_each(source: object, findings: list[str], what: str) -> None:
    for finding in findings[:MAX_NAMED]:
        logger.warning("%s: %s", source, finding)
    if len(findings) > MAX_NAMED:
        logger.warning("%s: and %d more %s", source, len(findings) - MAX_NAMED, what)


def format_places(instance: Instance) -> str:
    """The distinct places as CSV: the hub, each vehicle's ends, then each trip's stops."""
    places = [instance.hub, *(end for v in instance.vehicles for end in (v.start, v.end))]
    places += [stop.at for r in instance.requests for stop in (r.pickup, r.dropoff)]
    points = dict.fromkeys(instance.travel.point(place) for place in places if place is not None)
    return csv_table(("lat", "lon"), [point[::-1] for point in points if point])
