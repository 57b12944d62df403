"""Time windows narrowed by what the ride limits imply."""

from dataclasses import replace

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.network import Network


def tightened_windows(network: Network, shortest_ride: Floats) -> tuple[Floats, Floats]:
    """The earliest and latest time of each node, without losing any feasible schedule.

    `shortest_ride` must be a lower bound for each request. Without the triangle inequality the
    direct time is none. A request that cannot be served may end up with reversed windows.
    """
    n = network.requests
    pickups, dropoffs = slice(0, n), slice(n, 2 * n)
    least = network.service[pickups] + shortest_ride
    most = network.service[pickups] + network.ride_limit
    earliest, latest = network.earliest.copy(), network.latest.copy()
    earliest[pickups] = np.maximum(earliest[pickups], earliest[dropoffs] - most)
    earliest[dropoffs] = np.maximum(earliest[dropoffs], earliest[pickups] + least)
    latest[dropoffs] = np.minimum(latest[dropoffs], latest[pickups] + most)
    latest[pickups] = np.minimum(latest[pickups], latest[dropoffs] - least)
    return earliest, latest


def with_tight_windows(network: Network) -> Network:
    """The network with its windows tightened as far as needs no shortest paths."""
    shortest_ride = network.direct_time if network.metric else np.zeros(network.requests)
    earliest, latest = tightened_windows(network, shortest_ride)
    return replace(network, earliest=earliest, latest=latest)
