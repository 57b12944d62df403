"""For each stop, the stops that are close to it in both space and time."""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.tables.data import GLOBE, LOOKED_UP, Data
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.problem.travel import EARTH_RADIUS

Neighbours = NDArray[np.uint32]

NEIGHBOURS = 64
GAP_WEIGHT = 0.15
MIDDLE_WEIGHT = 0.06
NARROW = 0.25  # of the day; the middle of a wider window says little about the time of service
ROWS_AT_ONCE = 8
MAX_COMPARED = 4000  # stops; beyond, k-d trees pick the candidates
CANDIDATES = 4 * NEIGHBOURS


def nearest_stops(network: Network, data: Data) -> Neighbours:
    """Each stop's neighbours, nearest first: by travel time, plus how far the windows lie apart."""
    stops, nodes = np.arange(2 * network.requests), data.nodes[: 2 * network.requests]
    count = min(NEIGHBOURS, len(stops))
    # Single precision is quicker, and enough for times that are counted from the first.
    windows = np.array([nodes["earliest"], nodes["latest"]])
    earliest, latest = (windows - windows[0, :1]).astype(np.float32)
    narrow = latest - earliest <= NARROW * (np.ptp(earliest) if count else 0.0)
    middle = np.where(narrow, MIDDLE_WEIGHT * (earliest + latest) / 2, np.nan)
    earliest, latest = GAP_WEIGHT * earliest, GAP_WEIGHT * latest
    is_large = len(stops) > MAX_COMPARED and data.geometry != LOOKED_UP
    shortlists = _candidates(data, earliest) if is_large else None
    neighbours, at_once = (
        np.empty((len(stops), count), np.uint32),
        256 if is_large else ROWS_AT_ONCE,
    )
    for first in range(0, len(stops), at_once):
        rows = stops[first : first + at_once, None]
        others = stops[None] if shortlists is None else shortlists[rows[:, 0]]
        apart = network.time[rows, others].astype(np.float32)
        if not network.metric:
            np.minimum(apart, network.time[others, rows], out=apart)
        apart += np.maximum(earliest[others] - latest[rows], earliest[rows] - latest[others]).clip(
            0
        )
        apart += np.fmax(np.abs(middle[others] - middle[rows]), 0)
        apart[others == rows] = -1.0
        if is_large:  # a candidate may be listed twice
            apart[:, 1:][others[:, 1:] == others[:, :-1]] = np.inf
        nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
        ranked = np.take_along_axis(nearest, order, axis=1)
        neighbours[rows[:, 0]] = np.take_along_axis(others, ranked, axis=1)
    return neighbours


def _candidates(data: Data, times: Floats) -> NDArray[np.int32]:
    """Sorted: the stop itself, the nearest in space and time, and for wide windows in space."""
    from scipy.spatial import KDTree

    nodes, unit = data.nodes[: len(times)], EARTH_RADIUS if data.geometry == GLOBE else 1.0
    space = np.c_[nodes["x"], nodes["y"], nodes["z"]] * unit / data.speed
    found = [np.arange(len(times), dtype=np.int32)[:, None]]
    for points, count in ((np.c_[space, times], CANDIDATES), (space, NEIGHBOURS)):
        found.append(KDTree(points).query(points, count)[1].astype(np.int32))
    return np.sort(np.hstack(found), axis=1)
