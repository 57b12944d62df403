"""Distances that the kernels work out from coordinates."""

import math

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined
from darpmip.network.matrices import Floats
from darpmip.problem.travel import EARTH_RADIUS

# A *geometry* says whether arcs are read from a table, or worked out in one of three metrics.
LOOKED_UP, PLANE, TAXICAB, GLOBE = range(4)
GEOMETRIES = {"euclidean": PLANE, "manhattan": TAXICAB, "haversine": GLOBE}

# Up to this haversine (about 400 km), four terms of the arc sine's series are exact to rounding.
MAX_HAVERSINE_FOR_SERIES = 1e-3


def set_coordinates(points: Records, geometry: int, x: Floats, y: Floats) -> None:
    """Write the fields `x`, `y` and `z` of some records, as `distance_between` reads them."""
    points["x"], points["y"] = x, y
    if geometry == GLOBE:  # Each place becomes a point on the unit sphere.
        longitude, latitude = np.radians([x, y])
        points["x"], points["y"] = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
        points["z"] = np.sin(latitude)


@inlined
def distance_between(geometry: int, here: Record, there: Record) -> float:
    """Return the Euclidean, Manhattan or great-circle distance between two points."""
    x, y, z = here.x - there.x, here.y - there.y, here.z - there.z
    if geometry == PLANE:
        return math.sqrt(x * x + y * y)
    if geometry == TAXICAB:
        return abs(x) + abs(y)
    haversine = (x * x + y * y + z * z) / 4  # the square of half the chord
    if haversine > MAX_HAVERSINE_FOR_SERIES:
        return 2 * EARTH_RADIUS * math.asin(min(math.sqrt(haversine), 1.0))
    series = 1 + haversine * (1 / 6 + haversine * (3 / 40 + haversine * (5 / 112)))
    return 2 * EARTH_RADIUS * math.sqrt(haversine) * series
