"""Tours made feasible in a network, and completed by insertion, without any search."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Network, Tours


def load_tours(network: Network, tours: Tours) -> tuple[Fitter, Tours]:
    """Return a fitter that holds the feasible part of each tour, and those feasible parts."""
    fitter = Fitter(network, max(map(len, tours), default=0))
    return fitter, fitter.fit(tours).tours


def complete_tours(
    network: Network, tours: Tours, should_stop: Callable[[], bool] = lambda: False
) -> Tours:
    """Return the feasible part of the tours, with unserved requests inserted where they fit."""
    fitter, _ = load_tours(network, tours)
    return fitter.complete(should_stop).tours


def only_inserting(network: Network, tours: Tours, requests: Collection[int]) -> Network:
    """Return the network in which only `requests` can be added to the tours.

    Every other request that the tours do not serve gets an empty pickup window.
    """
    allowed = np.fromiter((*requests, *(stop for tour in tours for stop in tour)), np.int64)
    latest = network.latest.copy()
    latest[np.setdiff1d(np.arange(network.requests), allowed)] = -1.0
    return replace(network, latest=latest)


def without_requests(network: Network, tours: Tours, requests: Collection[int]) -> Tours:
    """Return the tours without the stops of these requests."""
    stops = {*requests, *(request + network.requests for request in requests)}
    return tuple(
        tour if stops.isdisjoint(tour) else tuple(stop for stop in tour if stop not in stops)
        for tour in tours
    )
