"""Networks that are easier to work with, and allow every plan of the original at no more cost.

A bound for one of them therefore holds for the original. Its plans have to be checked.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.reachability import reachability_of, shortest_paths

LONG_GAP = 10  # times the length that a gap has to keep
LONGEST_KEPT_LIMIT = 100  # times all the work
LARGEST_SAFE = 1e5  # as a big-M, which a solver multiplies by its tolerance for integers
GRID_STEPS = 2**16


class IdlePeriod(NamedTuple):
    """A stretch of time in which no window opens or closes, and how much of it can go."""

    begins: float
    surplus: float


def long_idle_periods(network: Network) -> list[IdlePeriod]:
    """A gap keeps room for all the work of a plan. In the rest of it, every vehicle waits."""
    legs, m = network.service[:, None] + as_table(network.time), network.vehicles
    longest = legs.max(axis=1, initial=0.0, where=_are_in_time(network, legs))
    work = 1 + longest.sum() + m * network.min_transfer
    work += 2 * network.breaks[..., 2].sum(axis=1).max(initial=0.0)
    limits = np.r_[network.service[: network.requests] + network.ride_limit, network.max_duration]
    kept = work + limits.max(initial=0.0, where=limits <= LONGEST_KEPT_LIMIT * work)
    windows = np.r_[network.earliest, network.latest, network.breaks[..., :2].ravel()]
    moments = np.unique(np.r_[0.0, windows, network.arrive_by])
    moments = moments[moments < np.inf].tolist()
    return [
        IdlePeriod(
            begins, math.floor(ends - begins - kept)
        )  # whole, so that subtracting it is exact
        for begins, ends in pairwise(moments)
        if ends - begins > LONG_GAP * kept
    ]


def initial_idle_period(network: Network) -> IdlePeriod:
    """The time before a far-off day, which a model can leave out. Usually there is none."""
    gaps = long_idle_periods(network)
    if gaps and gaps[0].surplus > LARGEST_SAFE:
        closes = np.r_[network.latest, network.arrive_by]
        if not gaps[0].begins and closes.all() and network.earliest.any():
            return gaps[0]
    return IdlePeriod(0.0, 0)


def without_idle_periods(network: Network, gaps: list[IdlePeriod]) -> Network:
    """With its far-off clocks brought near, so that no digits are lost on them."""

    def nearer(times: Floats) -> Floats:
        return times - sum(gap.surplus * (times > gap.begins) for gap in gaps)

    return replace(
        network,
        earliest=nearer(network.earliest),
        latest=nearer(network.latest),
        arrive_by=nearer(network.arrive_by),
        breaks=np.dstack([nearer(network.breaks[..., :2]), network.breaks[..., 2]]),
    )


def relax_for_milp(network: Network) -> Network:
    """With times and loads that a solver's tolerances cannot defeat.

    Where their range is too wide even without the long gaps, they are rounded to a coarse grid.
    """
    network = without_idle_periods(network, long_idle_periods(network))
    if (horizon := reachability_of(network).latest.max(initial=0.0)) > LARGEST_SAFE:
        network = _with_coarse_times(network, horizon)
    demand, layouts = network.demand.copy(), network.layouts.copy()
    for unit, amounts in enumerate(network.demand.T):
        total, least = amounts.sum(), amounts.min(initial=np.inf, where=amounts > 0)
        if total > LARGEST_SAFE or least < 100 / LARGEST_SAFE:
            step = _grid_step(total)
            demand[:, unit] = np.floor(amounts / step)
            layouts[..., unit] = np.ceil(np.minimum(layouts[..., unit], total) / step)
    return replace(network, demand=demand, layouts=layouts)


def relax_for_pricing(network: Network) -> Network:
    """Without breaks and limits on duration, and with shortest paths for arcs.

    No route then loses by leaving a request out, so a bound for some requests holds for all.
    """
    network = replace(
        network,
        max_duration=np.full(network.vehicles, np.inf),
        breaks=network.breaks[:, :0],
        wait_cost=np.zeros(network.requests),
    )
    if network.metric:
        return network
    pickups, n = np.arange(network.requests), network.requests
    time = reachability_of(network).shortest_times - network.service[:, None]
    length, direct_time = (
        shortest_paths(as_table(network.length), 2 * n),
        time[pickups, pickups + n],
    )
    return replace(
        network,
        time=time,
        length=length,
        direct_time=direct_time,
        prize=network.prize + network.ride_cost * (network.direct_time - direct_time),
        metric=True,
    )


def _are_in_time(network: Network, legs: Floats) -> np.ndarray:
    return network.earliest[:, None] + legs <= network.latest + 1e-5


def _grid_step(largest: float) -> float:
    return 2.0 ** math.ceil(math.log2(largest / GRID_STEPS))


def _with_coarse_times(network: Network, horizon: float) -> Network:
    """In steps of the grid. What takes time is rounded down, and what allows it is rounded up."""
    step, pickups = _grid_step(horizon), slice(network.requests)
    service = np.floor(network.service / step)
    rounded_off = network.service[pickups] / step - service[pickups]
    return replace(
        network,
        time=np.floor(as_table(network.time) / step),
        service=service,
        min_transfer=math.floor(network.min_transfer / step),
        earliest=np.floor(network.earliest / step),
        latest=np.ceil(network.latest / step),
        arrive_by=np.ceil(network.arrive_by / step),
        breaks=np.floor(network.breaks / step) + np.array([0, 1, 0]),
        max_duration=np.ceil(network.max_duration / step),
        ride_limit=np.where(network.ride_limit < 0, -1, np.ceil(network.ride_limit / step) + 1),
        direct_time=network.direct_time / step + rounded_off,
        ride_cost=network.ride_cost * step,
        wait_cost=np.zeros(network.requests),  # shorter legs would mean longer waits
        lateness_cost=network.lateness_cost * step,
        duration_cost=network.duration_cost * step,
        metric=False,
    )
