"""Travel between many places at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.fields import Place
from darpmip.problem.travel import EARTH_RADIUS, Travel

Floats = NDArray[np.float64]

ROWS_AT_ONCE = 256  # keeps temporaries small beside the matrix itself


def travel_matrices(travel: Travel, places: Sequence[Place]) -> tuple[Floats, Floats, float]:
    """Time and length between all places, and the distance that one unit of length is.

    Where distance is proportional to time, the length *is* the time: one matrix serves as both,
    which halves the memory and the cache misses. Where there is no way, an entry is NaN.
    """
    if travel.time is not None:
        indices = np.array(places, dtype=np.intp)
        size, cells = len(travel.time), np.ix_(indices, indices)
        time = np.array(travel.time, float).reshape(size, size)[cells]
        if travel.distance is None:
            return time, time, 1.0
        return time, np.array(travel.distance, float).reshape(size, size)[cells], 1.0

    speed = travel.speed or 1.0
    points = np.array(places, dtype=float).reshape(-1, 2)
    x, y = points.T
    time = np.empty((len(places), len(places)))
    for first in range(0, len(places), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        east, north = x - x[rows, None], y - y[rows, None]
        if travel.metric == "haversine":
            time[rows] = great_circles(points[rows, None], points) / speed
        elif travel.metric == "manhattan":
            time[rows] = (np.abs(east) + np.abs(north)) / speed
        else:
            time[rows] = np.sqrt(east**2 + north**2) / speed
    return time, time, speed


def great_circles(origins: Floats, destinations: Floats) -> Floats:
    """Kilometres between points whose last axis is longitude and latitude. They broadcast."""
    here, there = np.radians(origins), np.radians(destinations)
    across, along = (np.sin((there[..., axis] - here[..., axis]) / 2) ** 2 for axis in (0, 1))
    half_chord = np.sqrt(along + np.cos(here[..., 1]) * np.cos(there[..., 1]) * across)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1.0))
