"""A child that spends the first part of the day as one parent does, and the rest as the other.

The routes of two good plans are interwoven all day long, so that hardly one can be exchanged
without tearing several others. But a plan's morning has little to do with its afternoon.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours

LATENESS_WEIGHT = 2.0  # against driving time


class Timed(NamedTuple):
    """A plan with each node's earliest and latest time."""

    tours: Tours
    earliest: Floats
    latest: Floats

    @property
    def middle(self) -> Floats:
        return (self.earliest + np.minimum(self.latest, self.earliest.max())) / 2


def hand_over(network: Network, first: Timed, second: Timed, time: float) -> list[Tour]:
    """`first` until `time`, and from then on `second`, less the requests that this tears apart."""
    busy = [k for k, tours in enumerate(zip(first.tours, second.tours, strict=True)) if any(tours)]
    before, after = first.middle.item, second.middle.item
    heads = [t[: bisect_left(t, time, key=before)] for t in (first.tours[k] for k in busy)]
    tails = [t[bisect_left(t, time, key=after) :] for t in (second.tours[k] for k in busy)]
    done = {stop for head in heads for stop in head}
    tails = [tuple(stop for stop in tail if stop not in done) for tail in tails]

    misfit = _misfit(network, busy, heads, tails, first.earliest, second.latest)
    child: list[Tour] = [()] * network.vehicles
    for vehicle, head, index in zip(busy, heads, linear_sum_assignment(misfit)[1], strict=True):
        child[vehicle] = network.complete_requests(head + tails[index])
    return child


def around(plan: Timed, requests: int, time: float, share: float) -> NDArray[np.bool_]:
    """That share of the requests which is served nearest to `time`."""
    apart = np.abs(plan.middle[: 2 * requests] - time).reshape(2, requests).min(axis=0)
    return apart <= np.quantile(apart, share)


def _misfit(
    network: Network,
    vehicles: list[int],
    heads: list[Tour],
    tails: list[Tour],
    earliest: Floats,
    latest: Floats,
) -> Floats:
    """By head and tail, in driving time. A good tail is near, in reach, and has the riders."""
    starts, ends = (np.array(vehicles, int) + at for at in (network.start(0), network.end(0)))
    last = np.array([(start, *head)[-1] for start, head in zip(starts, heads, strict=True)], int)
    ahead = np.array([(*tail, end)[0] for tail, end in zip(tails, ends, strict=True)], int)
    drive = network.time[last[:, None], ahead]
    arrival = (earliest + network.service)[last, None] + drive
    misfit = drive + LATENESS_WEIGHT * (arrival - latest[ahead]).clip(0)

    opening = network.fixed_cost[vehicles] * (last == starts) / (network.length_cost or 1.0)
    misfit += np.outer(opening, ahead != ends)
    carrier = {stop + network.requests: index for index, head in enumerate(heads) for stop in head}
    rider = np.median(network.direct_time)
    for index, tail in enumerate(tails):
        for stop in tail:
            if stop >= network.requests and stop in carrier:
                misfit[carrier[stop], index] -= rider
    return misfit
