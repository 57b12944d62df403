"""The insertion of an unserved request in place of others, which then have to go elsewhere.

A search does this too, but only once the penalty for the shortfall has grown to what the change
costs. That can take thousands of iterations if another vehicle has to be paid for.
"""

from collections.abc import Callable, Iterator
from itertools import islice

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Network, Solution

MAX_WORK = 1000  # the attempts, times the requests that each of them loads


def insert_by_displacing(
    fitter: Fitter, solution: Solution, stopped: Callable[[], bool]
) -> Solution:
    """Return a solution with less shortfall, or else this one.

    Each attempt gives a vehicle one unserved request alone, and then inserts all others again.
    """
    network = fitter.network
    if network.has_hub or not solution.shortfall:
        return solution
    for request, vehicle in islice(_attempts(network, solution), MAX_WORK // network.requests):
        if stopped() or not solution.shortfall:
            break
        tours = list(solution.tours)
        if any(request in tour for tour in tours):  # An earlier attempt has served it.
            continue
        tours[vehicle] = request, request + network.requests
        if fitter.fit(tours).tours[vehicle]:
            completed = fitter.complete(stopped)
            if completed.shortfall < solution.shortfall:
                solution = completed
    return solution


def _attempts(network: Network, solution: Solution) -> Iterator[tuple[int, int]]:
    """Yield the unserved requests with each busy vehicle that may serve them, the idlest first."""
    unserved = sorted(set(range(network.requests)).difference(*solution.tours))
    busy = [vehicle for vehicle, tour in enumerate(solution.tours) if tour]
    for vehicle in sorted(busy, key=lambda k: len(solution.tours[k])):
        for request in unserved:
            if network.may_serve[vehicle, request] and not network.may_outsource[request]:
                yield request, vehicle
