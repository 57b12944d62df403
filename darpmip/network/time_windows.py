"""This module narrows the windows of each request by its shortest ride and its ride limit.

This is the time-window tightening of Cordeau (2006).
"""

from dataclasses import replace

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.network import Network


def tightened_windows(network: Network, shortest_ride: Floats) -> tuple[Floats, Floats]:
    """Return the earliest and latest time of each node. No feasible schedule is lost.

    `shortest_ride` must be a lower bound on each request's ride time. The direct time is such a
    bound only under the triangle inequality. The window of a request that cannot be served may
    close before it opens.
    """
    n = network.requests
    pickups, dropoffs = slice(0, n), slice(n, 2 * n)
    min_span = network.service[pickups] + shortest_ride
    max_span = network.service[pickups] + network.ride_limit
    earliest, latest = network.earliest.copy(), network.latest.copy()
    earliest[pickups] = np.maximum(earliest[pickups], earliest[dropoffs] - max_span)
    earliest[dropoffs] = np.maximum(earliest[dropoffs], earliest[pickups] + min_span)
    latest[dropoffs] = np.minimum(latest[dropoffs], latest[pickups] + max_span)
    latest[pickups] = np.minimum(latest[pickups], latest[dropoffs] - min_span)
    return earliest, latest


def with_tight_windows(network: Network) -> Network:
    """Return the network with the tightest windows that can be had without shortest paths."""
    shortest_ride = np.zeros(network.requests)
    if network.metric:
        shortest_ride = network.direct_time / network.instance.travel.top_factor
    earliest, latest = tightened_windows(network, shortest_ride)
    return replace(network, earliest=earliest, latest=latest)
