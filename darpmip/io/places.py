"""Matching a plan's places to the points of a matrix or a road network."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.instance import Instance
from darpmip.problem.matrices import Floats, great_circles
from darpmip.tables import csv_table

Point = tuple[float, float]  # longitude, latitude


def nearest(places: Iterable[Point], points: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For each place, the index of the nearest point and the metres to it."""
    indices, metres = [], []
    for place in places:
        apart = great_circles(np.array(place), points)
        indices.append(apart.argmin())
        metres.append(1000 * apart.min())
    return np.array(indices, np.intp), np.array(metres)


def format_places(instance: Instance) -> str:
    """The distinct places as CSV: the hub, each vehicle's ends, then each trip's stops."""
    places = [instance.hub, *(end for v in instance.vehicles for end in (v.start, v.end))]
    places += [stop.at for r in instance.requests for stop in (r.pickup, r.dropoff)]
    points = dict.fromkeys(instance.travel.point(place) for place in places if place is not None)
    return csv_table(("lat", "lon"), [point[::-1] for point in points if point])
