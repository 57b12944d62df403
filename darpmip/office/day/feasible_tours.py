"""Tours made feasible in a network, and completed by insertion, without any search."""

from collections.abc import Callable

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
