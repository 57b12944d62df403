"""Section 3.1, first phase: which taxis' ways each request lies near."""

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.network.network import Network


def clusters(network: Network) -> NDArray[np.bool_]:
    """By vehicle and request: whether both stops are nearer to its way than the average stop."""
    apart = np.array([_from_the_way(network, vehicle) for vehicle in range(network.vehicles)])
    near = apart < apart.mean(axis=1, keepdims=True)
    return near[:, : network.requests] & near[:, network.requests :]


def _from_the_way(network: Network, vehicle: int) -> Floats:
    """Each stop's distance from the segment between the vehicle's ends, from the three sides."""
    start, end, stops = (
        network.start(vehicle),
        network.end(vehicle),
        np.arange(2 * network.requests),
    )
    way, first, second = (
        network.length[start, end],
        network.length[start, stops],
        network.length[stops, end],
    )
    if way == 0:
        return first
    foot = (first**2 - second**2 + way**2) / (2 * way)
    beside = np.sqrt(np.maximum(first**2 - foot**2, 0.0))
    return np.where(foot <= 0, first, np.where(foot >= way, second, beside))
