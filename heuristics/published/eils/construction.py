"""The clustering phase of the two-phase heuristic of `eils` (Ouasaid and Saddoune, section 3.1).

A vehicle's *line* is the straight segment from its start to its end. Its *cluster* holds the
requests that lie near that line. A request may be in several clusters, or in none.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.network.network import Network


def clusters(network: Network) -> NDArray[np.bool_]:
    """Return, by vehicle and request, whether the request is in the vehicle's cluster.

    It is if both of its stops are nearer to the vehicle's line than the average stop is.
    """
    vehicles = range(network.vehicles)
    distances = np.array([_distances_to_line(network, vehicle) for vehicle in vehicles])
    is_near = distances < distances.mean(axis=1, keepdims=True)
    return is_near[:, : network.requests] & is_near[:, network.requests :]


def _distances_to_line(network: Network, vehicle: int) -> Floats:
    """Return each stop's distance to the vehicle's line.

    An instance need not have coordinates, so the distance is worked out from the sides of the
    triangle that the stop forms with the vehicle's start and end.
    """
    start, end = network.start(vehicle), network.end(vehicle)
    stops = np.arange(2 * network.requests)
    line_length = network.length[start, end]
    from_start = network.length[start, stops]
    to_end = network.length[stops, end]
    if line_length == 0:
        return from_start
    along_line = (from_start**2 - to_end**2 + line_length**2) / (2 * line_length)
    height = np.sqrt(np.maximum(from_start**2 - along_line**2, 0.0))
    return np.select([along_line <= 0, along_line >= line_length], [from_start, to_end], height)
