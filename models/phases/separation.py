"""The search for sets of stops that an LP solution enters too seldom.

A *trip* is a vehicle's round from the hub back to it, and a *phase* is a group of trips of one
region. Within one phase, x is the LP's use of the edges between stops, and y that of the stops. For
a set S of stops, x(S) is the sum over the edges inside S, and y(S) the sum over its stops. The set
is entered y(S) - x(S) times. There are two kinds of cut:

- The generalised subtour cut x(S) <= y(S) - y(v), for any stop v of S, called its *anchor*.
- The rounded capacity cut x(S) <= y(S) - k, where the riders of S need k trips. It holds only if
  the phase must visit all of S.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from darpmip.network.matrices import Floats

NO_ANCHOR = -1
MIN_VIOLATION = 0.005
ZERO = 1e-6  # An LP's value below this counts as 0.
MAX_GROWTH_WORK = 2 * 10**7  # This limits a grown set's size times the squared number of stops.


class Cut(NamedTuple):
    """A Cut says that x(S) <= y(S) - y(anchor) - trips. The mask `members` gives S.

    A subtour cut has `trips` 0. A capacity cut has NO_ANCHOR, and so no term y(anchor).
    """

    members: NDArray[np.bool_]
    anchor: int
    trips: int


def violated_cuts(edges: Floats, visits: Floats, loads: Floats) -> list[Cut]:
    """Return cuts that are violated by x, the symmetric matrix `edges`, and y, the vector `visits`.

    `loads` has a row for each stop, with the shares of a vehicle's capacities that its rider takes.
    It has no columns unless the phase must visit all its stops.
    """
    # The candidates are the greedily grown sets and the connected components, as rows of masks.
    count, labels = connected_components(edges > ZERO, directed=False)
    sets = np.vstack([_grown_sets(edges, visits, loads), labels == np.arange(count)[:, None]])
    sets = np.unique(sets, axis=0)
    entries = sets @ visits - ((sets @ edges) * sets).sum(axis=1) / 2  # y(S) - x(S)
    anchors = np.where(sets, visits, -np.inf).argmax(axis=1)
    trips = _trips_for(sets @ loads)
    cuts = []
    for index in np.flatnonzero(np.maximum(visits[anchors], trips) - entries > MIN_VIOLATION):
        if trips[index] > 1:
            cuts.append(Cut(sets[index], NO_ANCHOR, int(trips[index])))
        else:
            cuts.append(Cut(sets[index], int(anchors[index]), 0))
    return cuts


def _grown_sets(edges: Floats, visits: Floats, loads: Floats) -> NDArray[np.bool_]:
    """Grow a set from each stop, and return each at the size at which it is most violated.

    At each step, a set takes the stop whose edges lead into the set by the largest share. All sets
    grow at once, and each has one row of the arrays.
    """
    size = len(visits)
    seeds = np.flatnonzero(visits > ZERO)
    rows = np.arange(len(seeds))
    joined_at = np.full((len(seeds), size), size)  # the step at which each stop came into each set
    connection = np.zeros((len(seeds), size))  # the sum of x between each set and each stop
    connection[:, visits <= ZERO] = -np.inf  # This bars a stop from joining.
    weights = 1 / np.maximum(visits, ZERO)
    entries = np.zeros(len(seeds))  # y(S) - x(S), which is how often the set is entered
    anchor_visits = np.zeros(len(seeds))
    load = np.zeros((len(seeds), loads.shape[1]))
    best_violation = np.zeros(len(seeds))
    best_step = np.zeros(len(seeds), np.int64)
    stops = seeds  # by set, the stop that joins it next
    for step in range(min(len(seeds), MAX_GROWTH_WORK // size**2)):
        joined_at[rows, stops] = step
        entries += visits[stops] - connection[rows, stops]
        anchor_visits = np.maximum(anchor_visits, visits[stops])
        load += loads[stops]
        violation = np.maximum(anchor_visits, _trips_for(load)) - entries
        best_step[violation > best_violation + ZERO] = step
        best_violation = np.maximum(best_violation, violation)
        connection += edges[stops]
        connection[rows, stops] = -np.inf
        stops = (connection * weights).argmax(axis=1)
    return (joined_at <= best_step[:, None])[best_violation > MIN_VIOLATION]


def _trips_for(loads: Floats) -> Floats:
    """Return the trips that each row of loads needs."""
    return np.ceil(loads.max(axis=1, initial=0.0) - ZERO)
