"""A quick test of many requests for whether a vehicle with no other work could serve them.

To find the cause why a request is impossible takes far longer than to try it in an empty route. A
plan may leave thousands of requests unserved, and few of those are impossible.
"""

import math
from collections.abc import Collection

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.tables.data import build_data
from darpmip.network.network import Network

MIN_REQUESTS = 200  # For fewer, it does not pay to set the test up.


def surely_possible(
    network: Network, requests: Collection[int], min_requests: int = MIN_REQUESTS
) -> set[int]:
    """Return some of the requests that one vehicle can serve alone. Any other is undecided."""
    if len(requests) < min_requests or network.has_hub:
        return set()
    network = network.without_bookings()
    no_neighbours = np.zeros((0, 0), np.uint32)
    annealer = Annealer(network, build_data(network), no_neighbours, 0, stream=0, longest_tour=0)
    annealer.load([()] * network.vehicles)
    annealer.restrict_vehicles(list(network.fleet))
    return {request for request in requests if annealer.insertion_cost(request) < math.inf}
