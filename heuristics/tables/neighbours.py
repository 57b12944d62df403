"""For each stop, the stops that are close to it in both space and time.

In a large instance, most of the routes that pass a request's pickup go nowhere near its drop-off.
Every second neighbour is then the matching stop of a *similar* request, which is close at both
ends.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records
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
NEAR_IN_SPACE_AND_TIME = 64  # the stops on a shortlist
NEAR_IN_SPACE = 48  # those added to it, which matter where windows are wide
PARTNER_WEIGHT = 0.6  # of the travel time between the other stops of two similar requests
# A k-d tree cannot divide equal points, so they are scattered by this share of the whole extent.
SCATTER = 1e-7
# Stops are handled in batches of these sizes, which keeps the temporary arrays small.
ROWS_AT_ONCE = 8
SHORTLISTS_AT_ONCE = 256


def nearest_stops(network: Network, data: Data) -> Neighbours:
    """Return a row for each stop that lists the stop itself and then its nearest neighbours.

    The distance between two stops is the travel time, plus a share of the gap between their
    windows, plus a share of the time between the windows' middles if both are narrow.
    """
    stops = 2 * network.requests
    if stops <= MAX_COMPARED or data.geometry == LOOKED_UP:
        return _nearest(network, data, min(NEIGHBOURS, stops), shortlists=None)
    points = _points(data)
    neighbours = np.empty((stops, NEIGHBOURS), np.uint32)
    neighbours[:, ::2] = _nearest(network, data, NEIGHBOURS // 2, _shortlists(points))
    neighbours[:, 1::2] = _stops_of_similar_requests(points, NEIGHBOURS // 2)
    return neighbours


def _nearest(
    network: Network, data: Data, count: int, shortlists: NDArray[np.int32] | None
) -> Neighbours:
    """Return for each stop itself and the nearest others, of its shortlist or else of all."""
    stops = np.arange(2 * network.requests)
    earliest, latest, middle = _weighted_windows(data.nodes[: len(stops)])
    at_once = ROWS_AT_ONCE if shortlists is None else SHORTLISTS_AT_ONCE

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
        if shortlists is not None:  # A shortlist may hold a stop twice.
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


def _points(data: Data) -> Floats:
    """Return for each stop three coordinates in units of travel time, and its weighted opening."""
    nodes = data.nodes[: 2 * data.requests]
    unit = EARTH_RADIUS if data.geometry == GLOBE else 1.0
    space = np.c_[nodes["x"], nodes["y"], nodes["z"]] * unit / data.speed
    space -= space[0]
    scatter = SCATTER * (np.abs(space).max() or 1.0)
    space += np.random.default_rng(0).uniform(0, scatter, space.shape)
    return np.c_[space, _weighted_windows(nodes)[0]]


def _shortlists(points: Floats) -> NDArray[np.int32]:
    """Return a row of candidate neighbours for each stop, sorted by their numbers."""
    found = (
        np.arange(len(points))[:, None],
        _nearest_points(points, NEAR_IN_SPACE_AND_TIME),
        _nearest_points(points[:, :-1], NEAR_IN_SPACE),
    )
    return np.sort(np.hstack(found, dtype=np.int32), axis=1)


def _stops_of_similar_requests(points: Floats, count: int) -> Ints:
    """Return for each pickup the pickups of the most similar requests, and so for each drop-off."""
    pickups, dropoffs = np.split(points, 2)
    rows = []
    for own, partners, offset in ((pickups, dropoffs, 0), (dropoffs, pickups, len(pickups))):
        both_ends = np.c_[own, PARTNER_WEIGHT * partners[:, :-1]]
        rows.append(offset + _nearest_points(both_ends, count + 1)[:, 1:])
    return np.vstack(rows)


def _nearest_points(points: Floats, count: int) -> Ints:
    """Return for each point the indices of the nearest ones, beginning with its own."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    nearest = np.empty((len(points), count), np.int64)
    # In the tree's own order, each query finds in the cache what the one before has read.
    nearest[tree.indices] = tree.query(points[tree.indices], count)[1]
    return nearest
