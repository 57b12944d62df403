"""This module works out what tours cost with their best schedules, breaks included.

The searches price a tour by a quick schedule, and as if it had no breaks.
"""

import functools
from typing import NamedTuple

from darpmip.network.breaks import route_with_breaks
from darpmip.network.fixed_route import scheduled_cost
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Solution, Tour
from darpmip.network.releases import under_releases
from darpmip.network.schedules import cheapest_schedule, time_bounds

MAX_TOURS_REMEMBERED = 5000


class BestSchedule(NamedTuple):
    """A BestSchedule holds the times of a tour's stops and breaks, and its cost without prizes.

    `is_proven` is False if the breaks had too many placements to try them all.
    """

    times: Floats
    cost: float
    is_proven: bool


def has_costly_breaks(network: Network) -> bool:
    """Tell whether the placement of breaks can add to the cost that a search gives a tour.

    In traffic it cannot, because the search then prices a schedule that has its breaks.
    """
    return bool(network.breaks.size and network.prices_time and not network.traffic)


def best_schedule(network: Network, vehicle: int, tour: Tour) -> BestSchedule | None:
    """Return the cheapest schedule of a tour, or None if it has none."""
    placed = route_with_breaks(network, vehicle, tour)
    if (bounds := time_bounds(placed.route)) is None:
        return None
    times = cheapest_schedule(placed.route, bounds)
    is_stop = [index is None for index in placed.taken]
    cost = scheduled_cost(network, vehicle, tour, times[is_stop])
    return BestSchedule(times, cost, placed.is_best)


class TrueCosts:
    """TrueCosts corrects the costs of a search's solutions, and remembers the tours it has seen."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._net_cost = functools.lru_cache(MAX_TOURS_REMEMBERED)(
            functools.partial(_net_cost, network)
        )

    def corrected(self, solution: Solution) -> Solution:
        """Return the solution with the cost of its best schedules under its releases, if any."""
        network = self.network
        narrowed = under_releases(network, solution.tours)
        is_narrowed = (narrowed.earliest != network.earliest) | (narrowed.latest != network.latest)
        cost = network.base_cost
        for kind, tour in zip(network.kind.tolist(), solution.tours, strict=True):
            may_use_cache = not is_narrowed[list(tour)].any()
            cost += self._net_cost(kind, tour) if may_use_cache else _net_cost(narrowed, kind, tour)
        return solution._replace(cost=cost)


def _net_cost(network: Network, vehicle: int, tour: Tour) -> float:
    """Return a tour's least cost less its prizes, or infinity if it has no schedule."""
    if not tour:
        return network.idle_cost(vehicle)
    best = best_schedule(network, vehicle, tour)
    prizes = network.prize[[stop for stop in tour if stop < network.requests]].sum()
    return best.cost - float(prizes) if best else float("inf")
