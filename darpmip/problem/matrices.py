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
    which halves the memory and the cache misses.
    """
    if travel.time is not None:
        indices = np.array(places, dtype=np.intp)
        size, cells = len(travel.time), np.ix_(indices, indices)
        time = np.reshape(travel.time, (size, size))[cells]
        if travel.distance is None:
            return time, time, 1.0
        return time, np.reshape(travel.distance, (size, size))[cells], 1.0

    speed = travel.speed or 1.0
    x, y = np.array(places, dtype=float).reshape(-1, 2).T
    time = np.empty((len(places), len(places)))
    for first in range(0, len(places), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        east, north = x - x[rows, None], y - y[rows, None]
        if travel.metric == "haversine":
            narrowing = np.cos(np.radians(y)) * np.cos(np.radians(y[rows, None]))
            across, along = np.sin(np.radians(east) / 2), np.sin(np.radians(north) / 2)
            half_chord = np.sqrt(along**2 + narrowing * across**2)
            time[rows] = 2 * EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1.0)) / speed
        elif travel.metric == "manhattan":
            time[rows] = (np.abs(east) + np.abs(north)) / speed
        else:
            time[rows] = np.sqrt(east**2 + north**2) / speed
    return time, time, speed
