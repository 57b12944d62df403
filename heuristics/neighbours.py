"""For each stop, the stops that are close to it in both space and time."""

import numpy as np
from numpy.typing import NDArray

from darpmip.problem.network import Network
from darpmip.problem.windows import with_tight_windows

Neighbours = NDArray[np.uint32]

NEIGHBOURS = 64
GAP_WEIGHT = 0.15
MIDDLE_WEIGHT = 0.06
NARROW = 0.25  # of the day; the middle of a wider window says little about the time of service
ROWS_AT_ONCE = 8


def nearest_stops(network: Network) -> Neighbours:
    """Each stop's neighbours, nearest first: by travel time, plus how far the windows lie apart."""
    stops, tight = np.arange(2 * network.requests), with_tight_windows(network)
    count = min(NEIGHBOURS, len(stops))
    # Single precision is quicker, and enough for times that are counted from the first.
    windows = np.array([tight.earliest[stops], tight.latest[stops]])
    earliest, latest = (windows - windows[0, :1]).astype(np.float32)
    narrow = latest - earliest <= NARROW * (np.ptp(earliest) if count else 0.0)
    middle = np.where(narrow, MIDDLE_WEIGHT * (earliest + latest) / 2, np.nan)
    earliest, latest = GAP_WEIGHT * earliest, GAP_WEIGHT * latest
    neighbours = np.empty((len(stops), count), np.uint32)
    for first in range(0, len(stops), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        apart = network.time[stops[rows, None], stops].astype(np.float32)
        if not network.metric:
            np.minimum(apart, network.time[stops, stops[rows, None]], out=apart)
        apart += np.maximum(earliest - latest[rows, None], earliest[rows, None] - latest).clip(0)
        apart += np.fmax(np.abs(middle - middle[rows, None]), 0)
        np.fill_diagonal(apart[:, rows], -1.0)
        nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
        neighbours[rows] = np.take_along_axis(nearest, order, axis=1)
    return neighbours
