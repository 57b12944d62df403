"""For each stop, the stops that are close to it in both space and time."""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.geometry import GLOBE, LOOKED_UP
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.problem.travel import EARTH_RADIUS

Neighbours = NDArray[np.uint32]  # by stop and rank

NEIGHBOURS = 64
GAP_WEIGHT = 0.15  # of the gap between two windows, relative to travel time
MIDDLE_WEIGHT = 0.06  # of the time between the middles of two narrow windows
# A window is narrow up to this share of the day. The middle of a wider one says little.
MAX_NARROW_SHARE = 0.25

MAX_COMPARED = 4000  # Up to this many stops, all pairs are compared. Beyond, k-d trees shortlist.
CANDIDATES = 4 * NEIGHBOURS  # on a shortlist, for being near in both space and time
# Stops are handled in batches of these sizes, which keeps the temporary arrays small.
ROWS_AT_ONCE = 8
SHORTLISTS_AT_ONCE = 256


def nearest_stops(network: Network, data: Data) -> Neighbours:
    """Return a row for each stop that lists the stop itself and then its nearest neighbours.

    The distance between two stops is the travel time, plus a share of the gap between their
    windows, plus a share of the time between the windows' middles if both are narrow.
    """
    stops = np.arange(2 * network.requests)
    count = min(NEIGHBOURS, len(stops))
    earliest, latest, middle = _weighted_windows(data.nodes[: len(stops)])
    is_large = len(stops) > MAX_COMPARED and data.geometry != LOOKED_UP
    shortlists = _shortlists(data, earliest) if is_large else None
    at_once = SHORTLISTS_AT_ONCE if is_large else ROWS_AT_ONCE

    neighbours = np.empty((len(stops), count), np.uint32)
    for first in range(0, len(stops), at_once):
        rows = stops[first : first + at_once, None]
        others = stops[None] if shortlists is None else shortlists[rows[:, 0]]
        distance = network.time[rows, others].astype(np.float32)
        if not network.metric:
            np.minimum(distance, network.time[others, rows], out=distance)
        gap = np.maximum(earliest[others] - latest[rows], earliest[rows] - latest[others])
        distance += gap.clip(0)
        distance += np.fmax(np.abs(middle[others] - middle[rows]), 0)  # `fmax` turns NaN into 0.
        distance[others == rows] = -1.0
        if is_large:  # A shortlist may hold a stop twice.
            distance[:, 1:][others[:, 1:] == others[:, :-1]] = np.inf
        nearest = np.argpartition(distance, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(distance, nearest, axis=1), axis=1, kind="stable")
        ranked = np.take_along_axis(nearest, order, axis=1)
        neighbours[rows[:, 0]] = np.take_along_axis(others, ranked, axis=1)
    return neighbours


def _weighted_windows(nodes: Records) -> tuple[Floats, Floats, Floats]:
    """Return the opening, the closing and the middle of each window, each times its weight.

    The middle of a wide window is NaN.
    """
    # Single precision is quicker, and enough for times that are counted from the first window.
    windows = np.array([nodes["earliest"], nodes["latest"]])
    earliest, latest = (windows - windows[0, :1]).astype(np.float32)
    day = np.ptp(earliest) if len(nodes) else 0.0
    narrow = latest - earliest <= MAX_NARROW_SHARE * day
    middle = np.where(narrow, MIDDLE_WEIGHT * (earliest + latest) / 2, np.nan)
    return GAP_WEIGHT * earliest, GAP_WEIGHT * latest, middle


def _shortlists(data: Data, times: Floats) -> NDArray[np.int32]:
    """Return a row of candidate neighbours for each stop, sorted by their numbers.

    A row holds the stop itself, the stops nearest in space and time, and the stops nearest in space
    alone, which matter where windows are wide.
    """
    from scipy.spatial import KDTree

    nodes = data.nodes[: len(times)]
    unit = EARTH_RADIUS if data.geometry == GLOBE else 1.0
    space = np.c_[nodes["x"], nodes["y"], nodes["z"]] * unit / data.speed
    found = [np.arange(len(times), dtype=np.int32)[:, None]]
    for points, count in ((np.c_[space, times], CANDIDATES), (space, NEIGHBOURS)):
        found.append(KDTree(points).query(points, count)[1].astype(np.int32))
    return np.sort(np.hstack(found), axis=1)
