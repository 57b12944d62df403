"""For each stop, the stops that are close to it in both space and time."""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.data import Data

Neighbours = NDArray[np.uint32]

NEIGHBOURS = 64
GAP_WEIGHT = 0.15
ROWS_AT_ONCE = 64


def nearest_stops(data: Data) -> Neighbours:
    """Each stop's neighbours, nearest first: by travel time, plus the gap between the windows."""
    stops = 2 * data.requests
    count = min(NEIGHBOURS, stops)
    earliest, latest = data.nodes["earliest"][:stops].copy(), data.nodes["latest"][:stops].copy()
    neighbours = np.empty((stops, count), np.uint32)
    for first in range(0, stops, ROWS_AT_ONCE):
        rows = slice(first, min(first + ROWS_AT_ONCE, stops))
        gap = np.maximum(earliest - latest[rows, None], earliest[rows, None] - latest)
        apart = np.minimum(data.time[rows, :stops], data.time_into[rows, :stops])
        apart += GAP_WEIGHT * np.maximum(gap, 0.0)
        np.fill_diagonal(apart[:, rows], -1.0)
        nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
        neighbours[rows] = np.take_along_axis(nearest, order, axis=1)
    return neighbours
