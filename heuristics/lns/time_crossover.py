"""A crossover whose child follows one parent until a given time, and the other from then on.

The routes of two good solutions share requests all day long, so that hardly one route can be
exchanged without breaking several others. But a solution's morning has little to do with its
afternoon. A route's *head* is its stops before the given time, and its *tail* is the others. The
first parent's heads are matched to the second parent's tails as an assignment problem.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours

LATENESS_WEIGHT = 2.0  # relative to driving time


class TimedTours(NamedTuple):
    """The tours of a solution, with each node's earliest and latest time in its route."""

    tours: Tours
    earliest: Floats
    latest: Floats

    @property
    def middle(self) -> Floats:
        """Each node's time halfway between its bounds, with open-ended bounds cut off."""
        return (self.earliest + np.minimum(self.latest, self.earliest.max())) / 2


def cross_at_time(
    network: Network, first: TimedTours, second: TimedTours, time: float
) -> list[Tour]:
    """Return tours that follow `first` until `time`, and `second` from then on.

    A request is left out if its two stops do not end up in one tour. The tours may be infeasible.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    pairs = zip(first.tours, second.tours, strict=True)
    busy = [vehicle for vehicle, tours in enumerate(pairs) if any(tours)]
    time_in_first, time_in_second = first.middle.item, second.middle.item
    heads, tails = [], []
    for vehicle in busy:
        tour = first.tours[vehicle]
        heads.append(tour[: bisect_left(tour, time, key=time_in_first)])
        tour = second.tours[vehicle]
        tails.append(tour[bisect_left(tour, time, key=time_in_second) :])
    done = {stop for head in heads for stop in head}
    tails = [tuple(stop for stop in tail if stop not in done) for tail in tails]

    costs = _joining_costs(network, busy, heads, tails, first.earliest, second.latest)
    child: list[Tour] = [()] * network.vehicles
    for vehicle, head, index in zip(busy, heads, linear_sum_assignment(costs)[1], strict=True):
        child[vehicle] = network.complete_requests(head + tails[index])
    return child


def requests_around(
    solution: TimedTours, requests: int, time: float, share: float
) -> NDArray[np.bool_]:
    """Return a mask of the `share` of the requests that have a stop nearest to `time`."""
    distance = np.abs(solution.middle[: 2 * requests] - time).reshape(2, requests).min(axis=0)
    return distance <= np.quantile(distance, share)


def _joining_costs(
    network: Network,
    vehicles: list[int],
    heads: list[Tour],
    tails: list[Tour],
    earliest: Floats,
    latest: Floats,
) -> Floats:
    """Return the cost of joining each head (row) to each tail (column), in units of driving time.

    It is the drive between them, plus any lateness, plus the fixed cost if an idle vehicle comes
    into use. It is reduced for each rider aboard whose drop-off is in the tail.
    """
    starts, ends = (np.array(vehicles, int) + at for at in (network.start(0), network.end(0)))
    last = np.array([(start, *head)[-1] for start, head in zip(starts, heads, strict=True)], int)
    following = np.array([(*tail, end)[0] for tail, end in zip(tails, ends, strict=True)], int)
    drive = network.time[last[:, None], following]
    arrival = (earliest + network.service)[last, None] + drive
    costs = drive + LATENESS_WEIGHT * (arrival - latest[following]).clip(0)

    length_cost = np.where(network.length_cost > 0, network.length_cost, 1.0)[vehicles]
    opening = network.fixed_cost[vehicles] * (last == starts) / length_cost
    costs += np.outer(opening, following != ends)
    # By drop-off, the head that holds its pickup
    head_of = {stop + network.requests: index for index, head in enumerate(heads) for stop in head}
    bonus = np.median(network.direct_time)
    for index, tail in enumerate(tails):
        for stop in tail:
            if stop >= network.requests and stop in head_of:
                costs[head_of[stop], index] -= bonus
    return costs
